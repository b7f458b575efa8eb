/** Where the simulator has the entity of each service that is bound to one. */
import type { Client, RosSource, ValueOf } from "dsshost";
import type { SimulationEngine } from "../../simulation/engine/contract.js";
import type { Geometry } from "../../simulation/engine/snapshot-types.js";
import { rosPose, type RosPose } from "./frames.js";

export const WORLD = "world";

type Source = Pick<RosSource, "frameOf">;

interface TruePose {
  readonly pose: RosPose;
  /** The same, moved to midway between its wheels, which is the point that odometry follows. */
  readonly base: RosPose;
}

/** An engine's entities that have services, for one version of its geometry, by the topic that asks. */
const bindings = new WeakMap<Source, { version: string; bound: ReturnType<typeof boundEntities> }>();

const boundEntities = ({ Entities }: ValueOf<typeof Geometry>) =>
  Entities.flatMap(({ Parts: [own, ...others], Services }) => {
    const wheels = others.filter(({ Shapes }) => Shapes.some(({ Name }) => Name === "Wheel")).map(({ Id }) => Id);
    return own && Services.length > 0 ? [{ part: own.Id, wheels, Services }] : [];
  });

/** The poses in the world, by each service's frame. */
export async function truePoses(
  engine: Client<typeof SimulationEngine>,
  source: Source,
): Promise<Map<string, TruePose>> {
  const { World, Version, Poses } = await engine.queryFrame({});
  const version = `${engine.uri} ${World} ${Version}`;
  if (bindings.get(source)?.version !== version) {
    bindings.set(source, { version, bound: boundEntities(await engine.queryGeometry({})) });
  }
  const places = new Map<number, number>();
  for (let at = 0; at < Poses.length; at += 8) places.set(Poses[at]!, at);
  const poseOf = (part: number): RosPose => {
    const [X = 0, Y = 0, Z = 0, x = 0, y = 0, z = 0, W = 0] = Poses.slice(places.get(part)! + 1, places.get(part)! + 8);
    return rosPose({ Position: { X, Y, Z }, Orientation: { X: x, Y: y, Z: z, W } });
  };
  const poses = new Map<string, TruePose>();
  for (const { part, wheels, Services } of bindings.get(source)!.bound) {
    if (![part, ...wheels].every((each) => places.has(each))) continue;
    const pose = poseOf(part);
    const centres = wheels.length > 0 ? wheels.map(poseOf) : [pose];
    const mean = (axis: "x" | "y") => centres.reduce((sum, { position }) => sum + position[axis], 0) / centres.length;
    const base = { ...pose, position: { x: mean("x"), y: mean("y"), z: pose.position.z } };
    for (const path of Services) poses.set(source.frameOf(path), { pose, base });
  }
  return poses;
}
