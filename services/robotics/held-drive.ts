/**
 * Manual control with a dead-man switch. The service stops the drive when a hold expires. It also passes the hold to
 * the drive, so that the drive stops by itself when the service cannot reach it.
 */
import { Fault, op, t, type Cancellable, type Client, type RequestOptions, type Self } from "dsshost";
import { Drive } from "dsshost/contracts";
import { HOLD_HEADER, HOLDER_HEADER } from "./drive/hold.js";
import { SHORT_TIMEOUT, warnIfFailed } from "./tasks.js";

/** Leaves 100 ms of the promised half second for the stop to reach the motors. */
export const HOLD_MS = 400;
export const RENEW_MS = 100;
const NO_POWER = { LeftWheelPower: 0, RightWheelPower: 0 };

export const Holder = t.string({ default: "", pattern: "^[\\w-]{0,64}$", description: "Any name, to renew it by" });

export const renew = op.submit(t.struct("RenewRequest", { Holder }), Drive.operations.renewHold.response, {
  description: `Keeps that holder's command going for another ${HOLD_MS} ms`,
});

export const heldBy = (holder: string): RequestOptions => ({
  ...SHORT_TIMEOUT,
  headers: { [HOLD_HEADER]: String(HOLD_MS), [HOLDER_HEADER]: holder },
});

export interface Timers extends Pick<Self, "log"> {
  after(ms: number, task: () => unknown): Cancellable;
}

/**
 * Renews a command that was sent with `heldBy(holder)`, until it has ended or the result is cancelled. The renewals end
 * with the service, so the robot stops when its pilot does.
 */
export function keepRenewing(self: Pick<Timers, "after">, drive: Client<typeof Drive>, holder: string): Cancellable {
  const plan = (): Cancellable =>
    self.after(RENEW_MS, () => {
      // A renewal does not wait for the last one's answer, so a slow link delays them but leaves no gap.
      timer = plan();
      drive.renewHold({ Holder: holder }, SHORT_TIMEOUT).then(
        ({ Held }) => Held || cancel(),
        (error: unknown) => lacksHolds(error) && cancel(),
      );
    });
  let timer = plan();
  const cancel = (): void => timer.cancel();
  return { cancel };
}

const lacksHolds = (error: unknown): boolean => error instanceof Fault && error.subcode === "ActionNotSupported";

/** The motion that this service has started. */
export interface ActiveCommand {
  readonly drive: Client<typeof Drive>;
  readonly holder: string | undefined;
}

export class HeldDrive {
  private active: ActiveCommand | undefined = undefined;
  /** Stops the drive when a hold expires, or renews the hold of this service itself. */
  private lapse: Cancellable | undefined = undefined;

  /** Records that `drive` is being started. With a `holder`, the drive is stopped unless that holder renews in time. */
  take(self: Timers, drive: Client<typeof Drive>, holder?: string): ActiveCommand {
    this.forget();
    if (holder !== undefined) this.arm(self);
    return (this.active = { drive, holder });
  }

  /** Records that `drive` is being started with `heldBy(holder)`, and renews that for as long as this service runs. */
  keep(self: Timers, drive: Client<typeof Drive>, holder: string): void {
    this.take(self, drive);
    this.lapse = keepRenewing(self, drive, holder);
  }

  /** A renewal does not resend the command, so it cannot undo a stop that somebody else has sent meanwhile. */
  async renew(self: Timers, holder: string): Promise<{ Held: boolean }> {
    const { active } = this;
    if (active?.holder !== holder) return { Held: false };
    this.arm(self);
    const answer = await active.drive.renewHold({ Holder: holder }, SHORT_TIMEOUT).catch((error: unknown) => {
      // A drive that does not support holds relies on this service to stop it.
      if (lacksHolds(error)) return { Held: true };
      throw error;
    });
    if (!answer.Held) this.forget(active);
    return answer;
  }

  /** Stops the drive if this service started it. It avoids allStop, which disables some drives. */
  async release(): Promise<void> {
    const drive = this.active?.drive;
    this.forget();
    await drive?.setDrivePower(NO_POWER, SHORT_TIMEOUT).catch(() => drive.allStop({}, SHORT_TIMEOUT));
  }

  /** Forgets the current command. If one is passed, it is forgotten only if it is still the current one. */
  forget(active = this.active): void {
    if (active !== this.active) return;
    this.lapse?.cancel();
    this.active = this.lapse = undefined;
  }

  private arm(self: Timers): void {
    this.lapse?.cancel();
    this.lapse = self.after(HOLD_MS, () => void warnIfFailed(self, this.release()));
  }
}
