/** What the tests of robots and sensors share. */
import path from "node:path";
import type { NodeOptions } from "dsshost";
import {
  entity,
  quat,
  shape,
  SimulationEngine,
  simulationEngine,
  vec,
  type Entity,
  type EntitySpec,
} from "dsshost/simulation";
import { worldOf } from "../../services/simulation/engine/world-handles.js";
import arm from "../../services/simulation/robots/arm/service.js";
import drive from "../../services/simulation/robots/drive-service.js";
import bumper from "../../services/simulation/sensors/bumper-service.js";
import camera from "../../services/simulation/sensors/camera-service.js";
import infrared from "../../services/simulation/sensors/infrared-service.js";
import laser from "../../services/simulation/sensors/laser-service.js";
import sonar from "../../services/simulation/sensors/sonar-service.js";
import dashboard from "../../services/robotics/dashboard/service.js";
import wander from "../../services/robotics/wander.js";
import { testNode } from "../support.js";
import { at, ground, testWorld } from "./support.js";

const services = [arm, drive, bumper, camera, infrared, laser, sonar, simulationEngine, wander, dashboard];

export const shipped = (name: string) => path.join(import.meta.dirname, "../../manifests", `${name}.manifest.xml`);

export const power = (left: number, right = left) => ({ LeftWheelPower: left, RightWheelPower: right });

/** Its near face is `metres` ahead of the origin. */
export const wallAhead = (metres: number) =>
  entity({ name: "Wall", pose: at(0, 1, -metres - 0.5), shapes: [shape.box(40, 2, 1)] });

export const onGround = (families: readonly (readonly EntitySpec[])[], options?: NodeOptions) =>
  testWorld([ground(), ...families], {}, { services, ...options });

export async function fromManifests(files: readonly string[], options?: NodeOptions) {
  const made = await testNode({ services, ...options });
  for (const file of files) await made.clock.runUntil(made.node.load(file));
  const engine = await made.node.find(SimulationEngine);
  return { ...made, engine, world: await worldOf(engine) };
}

const ahead = (robot: Entity) => quat.rotate(robot.pose.Orientation, vec.of(0, 0, -1));

/** In degrees to the left of -Z. */
export const headingOf = (robot: Entity) => (Math.atan2(-ahead(robot).X, -ahead(robot).Z) * 180) / Math.PI;

/** How far the robot itself has gone ahead and turned, whatever its wheels say. Read it within each half turn. */
export function odometerOf(robot: Entity) {
  const axle = () => {
    const wheels = robot.bodies.filter(({ shapes }) => shapes[0]!.name === "Wheel").map(({ pose }) => pose.Position);
    return vec.scale(wheels.reduce(vec.add), 1 / wheels.length);
  };
  let [place, heading] = [axle(), headingOf(robot)];
  const total = { metres: 0, degrees: 0 };
  return () => {
    total.metres += vec.dot(vec.sub(axle(), place), ahead(robot));
    total.degrees += ((headingOf(robot) - heading + 540) % 360) - 180;
    [place, heading] = [axle(), headingOf(robot)];
    return { ...total };
  };
}
