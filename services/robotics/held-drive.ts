/**
 * Hand control under the dead-man rule. The service stops the drive when a hold lapses, and also tells the drive of the
 * hold, so that it stops by itself when the service cannot reach it.
 */
import { type Cancellable, type Client, type Self } from "dsshost";
import type { Drive } from "dsshost/contracts";
import { HOLD_HEADER } from "./drive/hold.js";
import { PROMPTLY } from "./tasks.js";

/** Leaves 100 ms of the promised half second for the stop to reach the motors. */
export const HOLD_MS = 400;
export const HELD = { ...PROMPTLY, headers: { [HOLD_HEADER]: String(HOLD_MS) } };
const NO_POWER = { LeftWheelPower: 0, RightWheelPower: 0 };

export interface Timers extends Pick<Self, "log"> {
  after(ms: number, task: () => unknown): Cancellable;
}

export class HeldDrive {
  /** The drive that is moving on this service's orders. */
  private moving: Client<typeof Drive> | undefined = undefined;
  private lapse: Cancellable | undefined = undefined;

  /** Notes that `drive` is being set going. If `held`, it is stopped unless this or `renew` is called again in time. */
  take(self: Timers, drive: Client<typeof Drive>, held: boolean): void {
    this.forget();
    this.moving = drive;
    if (!held) return;
    this.lapse = self.after(HOLD_MS, () => {
      this.release().catch((error: Error) => self.log.error(`Could not stop ${drive.uri}: ${error.message}`));
    });
  }

  /** Says whether there was a hold to renew. */
  renew(self: Timers): boolean {
    if (this.moving === undefined) return false;
    this.take(self, this.moving, true);
    return true;
  }

  /** Stops the drive if this service set it going. Not by allStop, after which some drives are disabled. */
  async release(): Promise<void> {
    const drive = this.moving;
    this.forget();
    if (drive === undefined) return;
    await drive.setDrivePower(NO_POWER, PROMPTLY).catch(() => drive.allStop({}, PROMPTLY));
  }

  forget(): void {
    this.lapse?.cancel();
    this.moving = this.lapse = undefined;
  }
}
