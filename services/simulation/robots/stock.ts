/** The robots and sensors that ship, described in code. Importing this defines their entity types. */
import type { EntityOptions } from "../scene/build.js";
import type { EntitySpec } from "../scene/schema.js";
import { Bumper } from "../sensors/bumper.js";
import { Camera } from "../sensors/camera.js";
import { Laser } from "../sensors/laser.js";
import { Compass, Gps } from "../sensors/markers.js";
import { InfraredSensor, SonarSensor } from "../sensors/ranger.js";
import type { EntityType } from "../world/entity-type.js";
import { lbr3 } from "./arm/lbr3.js";
import { BASES } from "./drive-base.js";

type Family = [EntitySpec, ...EntitySpec[]];

/** All of a stock type's fields have defaults. */
const maker =
  <Fields extends object>(type: EntityType<unknown, Fields>) =>
  (options: EntityOptions, fields?: Fields): Family =>
    type.create(options, fields ?? ({} as Fields));

export const robot = {
  pioneer3dx: maker(BASES.Pioneer3DX),
  tribot: maker(BASES.LegoNXTTribot),
  create: maker(BASES.IRobotCreate),
  corobot: maker(BASES.Corobot),
  arm: lbr3,
};

export const sensor = {
  /** Each of its shapes is one contact sensor. */
  bumper: (options: EntityOptions): Family =>
    Bumper.create(
      { ...options, shapes: options.shapes?.map((pad) => ({ EnableContactNotifications: true, ...pad })) },
      {},
    ),
  laser: maker(Laser),
  infrared: maker(InfraredSensor),
  sonar: maker(SonarSensor),
  camera: maker(Camera),
  /** Marks the place and the heading that `SimulatedCompass` reads. */
  compass: maker(Compass),
  /** Marks the place that `SimulatedGps` reads. */
  gps: maker(Gps),
};
