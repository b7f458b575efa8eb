export {
  bindEntity,
  bindWorld,
  enginePartner,
  type Binding,
  type EntityContext,
  type WorldContext,
} from "./binding.js";
export { SimulationEngine } from "./engine/contract.js";
export { simulationEngine } from "./engine/service.js";
export { pose, quat, vec } from "./math.js";
export type { Body } from "./physics/body.js";
export type { Contact } from "./physics/contacts.js";
export type { Joint } from "./physics/joint.js";
export type { Hit } from "./physics/queries.js";
export { SimulatedArm, SimulatedDrive } from "./robots/contracts.js";
export { robot, sensor } from "./robots/stock.js";
export { entity, shape, type EntityOptions } from "./scene/build.js";
export type { EntitySpec, JointSpec, ShapeSpec } from "./scene/schema.js";
export type { Shape } from "./scene/shapes.js";
export {
  SimulatedBrightnessSensor,
  SimulatedBumper,
  SimulatedColorSensor,
  SimulatedCompass,
  SimulatedGps,
  SimulatedInfrared,
  SimulatedLaser,
  SimulatedSonar,
  SimulatedWebcam,
} from "./sensors/contracts.js";
export { loadUrdf } from "./urdf/load.js";
export type { UrdfOptions } from "./urdf/options.js";
export { defineEntityType, type EntityType } from "./world/entity-type.js";
export type { Entity, Part } from "./world/entity.js";
export type { Drawing, Scope } from "./world/scope.js";
export type { World } from "./world/world.js";
