import type { ContactSensor } from "dsshost/contracts";
import { isAtRear, RandomWalk, turnAwayFrom, type RandomWalkSelf } from "./random-walk.js";

/**
 * The random walk with the timing of release 88cd794, for replays of its recordings. A move ends at the first renewal
 * after its time, and has no timer of its own.
 */
export class PolledWalk extends RandomWalk {
  private until = 0;

  protected override onBump(self: RandomWalkSelf, sensor: ContactSensor): void {
    if (!self.state.Running) return;
    self.state.Bumps++;
    if (!isAtRear(sensor)) this.backOff(self, turnAwayFrom(sensor));
    else if (self.state.Activity !== "Cruising") this.until = 0;
    this.step(self);
    self.notify();
  }

  protected override begin(self: RandomWalkSelf, activity: RandomWalkSelf["state"]["Activity"], ms: number): void {
    self.state.Activity = activity;
    this.until = self.elapsed() + ms;
    self.notify();
  }

  protected override isOver(self: RandomWalkSelf): boolean {
    return self.elapsed() >= this.until;
  }

  protected override turnOn(): void {}
}
