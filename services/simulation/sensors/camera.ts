import { t } from "dsshost";
import { Vector3, type Pose, type Quaternion } from "dsshost/contracts";
import { checkFinite, checkRange, refusal } from "../checks.js";
import { pose, quat, vec, X_AXIS, Y_AXIS } from "../math.js";
import { defineEntityType } from "../world/entity-type.js";
import type { Entity } from "../world/entity.js";
import { withDefaults } from "./readings.js";
import { renderImage } from "./render/image.js";
import { captureScene, type Scene } from "./render/scene.js";

export const MAX_PIXELS_ACROSS = 4096;

/** MRDS saved a 0 for each of these that a camera left at its default. */
const DEFAULTS = { Near: 0.05, Far: 5000, ViewSizeX: 320, ViewSizeY: 240, ViewAngle: Math.PI / 4 };

const Side = t.int({ minimum: 0, maximum: MAX_PIXELS_ACROSS, unit: "px" });

const CameraFields = t.struct("CameraEntity", {
  IsRealTimeCamera: t.bool({ default: true, description: "Whether it announces frames" }),
  UpdateInterval: t.int({ default: 67, minimum: 0, unit: "ms" }),
  Near: t.double({ default: DEFAULTS.Near, minimum: 0, maximum: 1e6, unit: "m" }),
  Far: t.double({ default: DEFAULTS.Far, minimum: 0, maximum: 1e9, unit: "m" }),
  ViewSizeX: t.field(Side, { default: DEFAULTS.ViewSizeX }),
  ViewSizeY: t.field(Side, { default: DEFAULTS.ViewSizeY }),
  ViewAngle: t.double({
    default: DEFAULTS.ViewAngle,
    minimum: 0,
    maximum: 3.1,
    unit: "rad",
    description: "Top to bottom",
  }),
  LookAt: t.optional(Vector3, { description: "With Location, aims a camera that has no parent" }),
  Location: t.optional(Vector3),
  Noise: t.optional(t.double({ minimum: 0, maximum: 1 }), { description: "The deviation of each colour, out of 1" }),
});

function aimedAlong({ X, Y, Z }: Vector3): Quaternion {
  return quat.multiply(quat.about(Y_AXIS, Math.atan2(-X, -Z)), quat.about(X_AXIS, Math.atan2(Y, Math.hypot(X, Z))));
}

/** MRDS saved a free camera's orientation inverted, but it also saved the point that the camera looks at. */
function aimOf(entity: Entity, LookAt?: Vector3, Location?: Vector3): Pose | undefined {
  if (entity.parent || !LookAt || !Location) return undefined;
  checkFinite("LookAt", LookAt);
  checkFinite("Location", Location);
  const ahead = vec.sub(LookAt, Location);
  if (vec.length(ahead) === 0) return undefined;
  return pose.from({ Orientation: quat.multiply(quat.invert(entity.pose.Orientation), aimedAlong(ahead)) });
}

export const Camera = defineEntityType({
  name: "CameraEntity",
  fields: CameraFields,
  matches: (fields, typeName) =>
    /^Simulated(Color|Brightness)SensorEntity$/.test(typeName) ||
    (fields.has("ViewSizeX") && fields.has("ViewAngle") && !fields.has("MaximumRange")),
  build(entity, saved) {
    const fields = withDefaults(saved, DEFAULTS);
    const { Near: near, Far: far, ViewSizeX, ViewSizeY, ViewAngle } = fields;
    checkRange("Near", near, 0.0001);
    checkRange("ViewAngle", ViewAngle, 0.001);
    if (near >= far) throw refusal(`Its Near, ${near}, must be below its Far, ${far}`);
    const aim = aimOf(entity, fields.LookAt, fields.Location);
    const began = entity.pose;
    const eye = (): Pose => (aim ? pose.compose(entity.pose, aim) : entity.pose);
    const focal = ViewSizeY / 2 / Math.tan(ViewAngle / 2);
    const capture = (width: number, height: number): Scene => {
      const [focalX, focalY] = [(focal * width) / ViewSizeX, (focal * height) / ViewSizeY];
      return captureScene(entity, eye(), { width, height, focalX, focalY, near, far });
    };
    return {
      settings: fields,
      /** Undefined while the fields still say where it looks. */
      newAim: (): Pose | undefined => (aim && !pose.near(began, entity.pose, 1e-6) ? eye() : undefined),
      /** What it sees now. Any size shows the same view. */
      capture,
      /** Draws on the caller's thread, so it suits only small sizes. */
      shoot: (width: number, height: number): Uint8ClampedArray => renderImage(capture(width, height)),
    };
  },
  save(camera, fields) {
    const eye = camera.newAim();
    return eye ? { ...fields, Location: eye.Position, LookAt: pose.apply(eye, vec.of(0, 0, -1)) } : fields;
  },
});
