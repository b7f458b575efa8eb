import { Fault } from "dsshost";

const ROOM_CELSIUS = 20;
const HOTTEST_CELSIUS = 400;
const TIME_CONSTANT_MS = 60_000;

/** Stands in for an oven's controller, so that the example needs no hardware. Put your device's driver here. */
export class SimulatedController {
  private celsius = ROOM_CELSIUS;
  private isOn = false;
  private lastRead: number | undefined;

  /** The temperature at the time `now`, in milliseconds. */
  read(now: number): number {
    const target = this.isOn ? HOTTEST_CELSIUS : ROOM_CELSIUS;
    this.celsius = target + (this.celsius - target) * Math.exp(((this.lastRead ?? now) - now) / TIME_CONSTANT_MS);
    this.lastRead = now;
    return Math.round(this.celsius * 10) / 10;
  }

  switchOn(password: string): void {
    if (password !== "open-sesame") throw new Fault("OperationFailed", "The controller refused the password");
    this.isOn = true;
  }

  /** Switching off needs no password, so that it cannot be refused. */
  switchOff(): void {
    this.isOn = false;
  }
}
