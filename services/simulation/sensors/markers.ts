/** Entities that only mark where a sensor is. Their services work with any entity. */
import { t } from "dsshost";
import { defineEntityType } from "../world/entity-type.js";

const defineMarker = (name: string, like: RegExp) =>
  defineEntityType({
    name,
    fields: t.struct(name, {}),
    matches: (fields, typeName) => fields.size === 0 && like.test(typeName),
    build: () => ({}),
  });

export const Compass = defineMarker("SimulatedCompassEntity", /compass/i);
export const Gps = defineMarker("SimulatedGPSEntity", /GPS|Gps/);
