import path from "node:path";
import type { InputOf } from "dsshost";
import { entity, shape, simulationEngine } from "dsshost/simulation";
import { simulatedPoseCamera } from "../../services/swerve/camera.js";
import type { SimulatedSwerveDrive } from "../../services/swerve/drive/contract.js";
import { simulatedSwerveDrive } from "../../services/swerve/drive/service.js";
import { simulatedField } from "../../services/swerve/field/service.js";
import { simulatedIntake } from "../../services/swerve/intake.js";
import { autonomousRoutine } from "../../services/swerve/routine/service.js";
import { simulatedShooter } from "../../services/swerve/shooter.js";
import { driverStation } from "../../services/swerve/station/service.js";
import { testNode } from "../support.js";

export const MANIFEST = path.join(import.meta.dirname, "../../manifests/swerve/swerve.manifest.xml");
export const services = [
  simulationEngine,
  simulatedSwerveDrive,
  simulatedPoseCamera,
  simulatedField,
  simulatedIntake,
  simulatedShooter,
  autonomousRoutine,
  driverStation,
];

export const apart = (a: { X: number; Y: number }, b: { X: number; Y: number }) => Math.hypot(a.X - b.X, a.Y - b.Y);

/** With DSS_FIGURES set, prints what a test has measured. */
export function figure(name: string, ...values: number[]) {
  if (process.env.DSS_FIGURES) console.log(`${name}: ${values.map((value) => value.toPrecision(4)).join(", ")}`);
}

/** An engine with a bare floor, on the virtual clock. */
export async function bareFloor() {
  const { node, clock, logged } = await testNode({ services });
  const state = { SerializedEntities: entity({ name: "Floor", shapes: [shape.ground()] }) };
  const engine = await clock.runUntil(node.create(simulationEngine, { state }));
  let robots = 0;
  const robot = (state: Partial<InputOf<typeof SimulatedSwerveDrive.state>> = {}) =>
    node.create(simulatedSwerveDrive, { state, path: `/robot${++robots}` });
  const run = (seconds: number) => clock.advance(1000 * seconds);
  return { node, clock, logged, engine, robot, run };
}
