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

/**
 * Describes the stock robots, ready for the engine's `insertEntities`.
 *
 * @example
 * await engine.insertEntities({ Entities: robot.pioneer3dx({ name: "Rover" }) });
 */
export const robot = {
  /** A Pioneer 3DX base, with two driven wheels. */
  pioneer3dx: maker(BASES.Pioneer3DX),
  /** A LEGO NXT Tribot base, with two driven wheels. */
  tribot: maker(BASES.LegoNXTTribot),
  /** An iRobot Create base, with two driven wheels. */
  create: maker(BASES.IRobotCreate),
  /** A CoroBot base, steered by the difference between its sides. */
  corobot: maker(BASES.Corobot),
  /** A KUKA LBR3 arm, for `SimulatedArm` to move. */
  arm: lbr3,
};

/** Describes the stock sensors. List them in a robot's `children` to mount them. */
export const sensor = {
  /** Each of its shapes is one contact sensor. */
  bumper: (options: EntityOptions): Family =>
    Bumper.create(
      { ...options, shapes: options.shapes?.map((pad) => ({ EnableContactNotifications: true, ...pad })) },
      {},
    ),
  /** A scanning laser, which `SimulatedLaser` reads. */
  laser: maker(Laser),
  /** An infrared distance sensor, which `SimulatedInfrared` reads. */
  infrared: maker(InfraredSensor),
  /** An ultrasonic distance sensor, which `SimulatedSonar` reads. */
  sonar: maker(SonarSensor),
  /** A camera, which `SimulatedWebcam` reads. */
  camera: maker(Camera),
  /** Marks the place and the heading that `SimulatedCompass` reads. */
  compass: maker(Compass),
  /** Marks the place that `SimulatedGps` reads. */
  gps: maker(Gps),
};
