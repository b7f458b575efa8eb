import { t } from "dsshost";
import { refusal } from "../checks.js";
import { PAINT, painted } from "../scene/paint.js";
import type { Shape } from "../scene/shapes.js";
import { defineEntityType } from "../world/entity-type.js";

export const Bumper = defineEntityType({
  name: "BumperArrayEntity",
  fields: t.struct("BumperArrayEntity", {}),
  matches: (fields, typeName) => fields.has("Shapes") && /bumper/i.test(typeName),
  shapes: (_, found) =>
    found.map(({ shape }) => ({ ...painted(shape, PAINT.black), EnableContactNotifications: true })),
  build(entity): readonly Shape[] {
    const pads = entity.parts[0]!.shapes.filter(({ isSolid }) => isSolid);
    const deaf = pads.find(({ notifies }) => !notifies);
    if (deaf) throw refusal(`Its shape "${deaf.name}" needs EnableContactNotifications`);
    return pads;
  },
});
