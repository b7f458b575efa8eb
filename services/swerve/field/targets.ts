/** The field's targets, which may move. */
import { Fault, type ValueOf } from "dsshost";
import type { Target } from "dsshost/contracts";
import { positionAt } from "../model/ballistics.js";

type Goal = ValueOf<typeof Target>;

/** Keeps each target with the simulated time at which it was at its `Position`. */
export class Targets {
  private readonly placed: Map<string, { target: Goal; since: number }>;

  constructor(targets: readonly Goal[], since: number) {
    this.placed = new Map(targets.map((target) => [target.Name, { target, since }]));
  }

  /** All of them, where they are at that time. */
  at(time: number): Goal[] {
    return [...this.placed.values()].map(({ target, since }) => {
      const { Position: position, Velocity: velocity } = target;
      return velocity ? { ...target, Position: positionAt({ position, velocity }, 0, time - since) } : target;
    });
  }

  /** Without a `Velocity`, it stands there. */
  move({ Name, Position, Velocity }: Omit<Goal, "Tolerance">, since: number): void {
    const known = this.placed.get(Name);
    if (!known) {
      const names = [...this.placed.keys()].map((name) => `"${name}"`).join(", ") || "none";
      throw new Fault("UnknownEntry", `Name: the field has no target "${Name}". It has ${names}`);
    }
    const target = { Name, Position, Tolerance: known.target.Tolerance, ...(Velocity && { Velocity }) };
    this.placed.set(Name, { target, since });
  }
}
