/** A scene's floor is often a mesh or a terrain that cannot be read. What stood on it would then fall for ever. */
import { pose, vec } from "../math.js";
import type { Body } from "../physics/body.js";
import { shape } from "../scene/build.js";
import { STANDS_IN } from "./entity-layout.js";
import type { Entity } from "./entity.js";
import type { World } from "./world.js";

const DOWN = vec.of(0, -1, 0);
const DEEPEST = 10_000;

/** Whether it was meant to be fixed and solid, but has lost its shape. */
const isLostScenery = (entity: Entity): boolean => entity.isSimulated && !entity.body && entity.layout!.isLostScenery;

const bottomOf = ({ raw }: Body): number => raw!.GetWorldSpaceBounds().mMin.GetY();

function wouldFall(root: Entity): boolean {
  const { body, world, spec } = root;
  if (body?.motion !== "dynamic" || spec.State.Flags?.some((flag) => /IgnoreGravity|DisableCollisions/.test(flag))) {
    return false;
  }
  return root.links.length === 0 && !world.castRay(body.centerOfMass, DOWN, DEEPEST, { ignore: root });
}

/** Gives the lowest lost scenery a flat ground, but only if a body has nothing else beneath it. */
export function addStandInFloor(world: World, added: readonly Entity[]): void {
  const { lostScenery } = world;
  const lost = added.filter(isLostScenery);
  for (const entity of lost) {
    lostScenery.add(entity);
    entity.scope!.onEnd(() => lostScenery.delete(entity));
  }
  if (lostScenery.size === 0 || world.gravity.Y >= 0) return;
  if ([...lostScenery].some(({ bodies }) => bodies.length > 0)) return;
  const falling = (lost.length > 0 ? world.index.roots : added.filter(({ parent }) => !parent)).filter(wouldFall);
  if (falling.length === 0) return;
  const floor = [...lostScenery].reduce((a, b) => (b.pose.Position.Y < a.pose.Position.Y ? b : a));
  const { X, Y, Z } = floor.pose.Position;
  // A mesh's origin may be anywhere in it, so the ground goes lower if a body stands lower.
  const height = falling.flatMap(({ bodies }) => bodies).reduce((least, each) => Math.min(least, bottomOf(each)), Y);
  const place = pose.relative(floor.pose, pose.from({ Position: { X, Y: Y - height < 0.02 ? Y : height, Z } }));
  floor.addBody({ shapes: [shape.ground()], pose: place });
  floor.warning = floor.layout!.warning + STANDS_IN;
  if (!added.includes(floor)) world.warn(floor, floor.warning);
}
