/**
 * Repeats the controls for as long as they are held. The page never has to send a stop for the robot to be safe: when
 * the repeats cease, it stops. After a stop or a failure the controls must be let go before they count again.
 */
import type { Client } from "dsshost/client";
import type { Action, Controls, DriverStation } from "../contract.js";
import { followGamepad, followKeys, IDLE, isIdle, type DriverInput } from "./inputs.js";

const TICK_MS = 40;
const SHORT_TIMEOUT = { timeout: 2000 };
/** Controls that a stalled link has delayed for longer than this never start. */
const IF_FRESH = { ...SHORT_TIMEOUT, headers: { HoldFor: "500" } };

export const FRAMES = ["Screen", "Driver", "Robot"] as const;
type Frame = (typeof FRAMES)[number];

function controlsFor({ ahead, left, turn: Turn, collect: Collect, aim: Aim }: DriverInput, frame: Frame): Controls {
  const motion =
    frame === "Screen" ? { X: 0 - left, Y: ahead, Frame: "Field" as const } : { X: ahead, Y: left, Frame: frame };
  return { ...motion, Turn, Collect, Aim };
}

export class Driver {
  /** What "ahead" means. */
  frame: Frame = "Screen";
  /** Why the last request failed. */
  problem = "";
  private isSteering = false;
  private isSpent = false;
  private unanswered = 0;

  constructor(
    private readonly station: Client<typeof DriverStation>,
    signal: AbortSignal,
  ) {
    const act = (action: Action) => this.act(action);
    const inputs = [followKeys(act, signal), followGamepad(act)];
    const read = () =>
      document.hidden ? IDLE : (inputs.map((input) => input()).find((driverInput) => !isIdle(driverInput)) ?? IDLE);
    const timer = setInterval(() => this.steer(read()), TICK_MS);
    addEventListener("pagehide", () => this.steer(IDLE), { signal });
    signal.addEventListener("abort", () => {
      clearInterval(timer);
      this.steer(IDLE);
    });
  }

  act(Action: Action): void {
    this.problem = "";
    if (Action !== "Shoot" && Action !== "SetDriverForward") this.isSpent = true;
    this.station.act({ Action }).catch((error: Error) => (this.problem = error.message));
  }

  private steer(given: DriverInput): void {
    this.isSpent &&= !isIdle(given);
    const driverInput = this.isSpent ? IDLE : given;
    // Only a stop is sent while a command is unanswered, so that a stalled link queues no movements.
    if (isIdle(driverInput) ? !this.isSteering : this.unanswered > 0) return;
    if (!this.isSteering) this.problem = "";
    this.isSteering = !isIdle(driverInput);
    this.unanswered++;
    void this.station
      .steer(controlsFor(driverInput, this.frame), this.isSteering ? IF_FRESH : SHORT_TIMEOUT)
      .catch((error: Error) => ([this.problem, this.isSpent] = [error.message, true]))
      .finally(() => this.unanswered--);
  }
}
