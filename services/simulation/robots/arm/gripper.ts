/** The joints beyond an arm's last one, opened and closed together. */
import type { Vector3 } from "dsshost/contracts";
import { IDENTITY, quat, vec } from "../../math.js";
import type { Entity } from "../../world/entity.js";
import type { Servo } from "./servo.js";

interface Finger {
  readonly servo: Servo;
  readonly closed: number;
  readonly open: number;
}

/** Where a finger's outermost body would be with its joint at a position. */
function tipAt(servo: Servo, wanted: number): Vector3 {
  const { slides, point, direction, position } = servo.axisIn(IDENTITY);
  const tip = servo.entity.family().at(-1)!.body!.centerOfMass;
  if (slides) return vec.add(tip, vec.scale(direction, wanted - position));
  return vec.add(point, quat.rotate(quat.about(direction, wanted - position), vec.sub(tip, point)));
}

/** No description says which limit is the open one. It is the one that takes a finger further from the others. */
function fingerOf(servo: Servo, tool: Entity, tips: readonly Entity[]): Finger {
  const { lower, upper } = servo.actuator;
  const own = servo.entity.family();
  const others = tips.filter((tip) => !own.includes(tip)).map(({ body }) => body!.centerOfMass);
  const opposite = others.length > 0 ? vec.scale(others.reduce(vec.add), 1 / others.length) : tool.pose.Position;
  const gap = (position: number): number => vec.length(vec.sub(tipAt(servo, position), opposite));
  const [closed, open] = gap(lower) <= gap(upper) ? [lower, upper] : [upper, lower];
  return { servo, closed, open };
}

export class Gripper {
  private readonly fingers: readonly Finger[];

  /** `jointed` lists the entities that have the arm's joints, depth first. */
  constructor(tool: Entity, servos: readonly Servo[], jointed: readonly Entity[]) {
    const wrist = jointed.findLast((entity) => entity.family().includes(tool));
    const hand = (wrist ?? tool.parent ?? tool).family().filter((entity) => entity !== wrist);
    const parts = hand.filter(({ links }) => links.length > 0);
    const tips = parts.filter((part) => !part.family().some((each) => each !== part && parts.includes(each)));
    this.fingers = servos
      .filter(({ entity, actuator }) => parts.includes(entity) && actuator.upper - actuator.lower < Infinity)
      .map((servo) => fingerOf(servo, tool, tips));
  }

  get hasFingers(): boolean {
    return this.fingers.length > 0;
  }

  /** `opening` is from 0, closed, to 1. A finger that meets something squeezes it with `force`, or with all it has. */
  moveTo(opening: number, force: number | undefined): void {
    for (const { servo, closed, open } of this.fingers)
      servo.moveTo(closed + opening * (open - closed), undefined, force ?? Infinity);
  }
}
