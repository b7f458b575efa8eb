/** Carries out one driveDistance or rotateDegrees, outside the service's lock. */
import { Fault } from "dsshost";
import { Approach } from "./approach.js";
import { arcOf, speedAt, type Geometry } from "./calibration.js";
import type { WheelPair, Wheels } from "./wheels.js";

const TICK_MS = 20;
const STALL_MS = 4000;
/** The robot is at rest when it has not moved for this long. */
const REST_MS = 100;
const MAX_COAST_MS = 2000;
const MAX_PASSES = 4;
const TOLERANCE_METRES = 0.004;
const TOLERANCE_DEGREES = 0.5;

export interface MovePlan {
  /** What each wheel has to roll. */
  readonly metres: number;
  /** 1 or -1 for each wheel. */
  readonly direction: WheelPair;
  readonly power: number;
  readonly tolerance: number;
}

/** What a move needs of the controller. The first two members throw once the move has been interrupted. */
export interface MoveTools {
  /** `forMs` says how long the power is to last, where that is known. */
  setPower(left: number, right: number, forMs?: number): Promise<unknown>;
  sleep(ms: number): Promise<void>;
  elapsed(): number;
}

export type MoveRunner = (tools: MoveTools) => Promise<void>;

function signOf(extent: number, power: number): number {
  if (power === 0 && extent !== 0) throw new Fault("MessageNotSupported", "Power: a move needs some, but got 0");
  return Math.sign(extent) * Math.sign(power);
}

export function planDistance(distance: number, power: number): MovePlan {
  const sign = signOf(distance, power);
  const direction = { left: sign, right: sign };
  return { metres: Math.abs(distance), direction, power: Math.abs(power), tolerance: TOLERANCE_METRES };
}

export function planRotation(degrees: number, power: number, state: Geometry): MovePlan {
  const sign = signOf(degrees, power);
  if (state.DistanceBetweenWheels === 0) {
    throw new Fault("ActionNotSupported", "This drive needs DistanceBetweenWheels in its state to turn by an angle");
  }
  return {
    metres: arcOf(Math.abs(degrees), state),
    direction: { left: -sign, right: sign },
    power: Math.abs(power),
    tolerance: Math.min(TOLERANCE_METRES, arcOf(TOLERANCE_DEGREES, state)),
  };
}

/** The milliseconds that a move takes by the calibration table. */
export const durationOf = ({ metres, direction, power }: MovePlan, state: Geometry): number =>
  (1000 * metres) / speedAt(state, power, direction.left !== direction.right);

/** Throws now if the drive cannot make the move. The runner leaves the motors stopped unless it throws. */
export function prepareMove(plan: MovePlan, wheels: Wheels, state: Geometry): MoveRunner {
  const { metres, direction, power } = plan;
  if (metres === 0) return async (tools) => void (await tools.setPower(0, 0));
  if (wheels.travel !== undefined) return (tools) => new MeasuredMove(plan, wheels, tools).run();
  const duration = durationOf(plan, state);
  return async (tools) => {
    // Timed from the sending, since the stop will take as long to arrive as the start did.
    const started = tools.setPower(direction.left * power, direction.right * power, duration);
    await Promise.all([started, tools.sleep(duration)]);
    await tools.setPower(0, 0);
  };
}

const mean = ({ left, right }: WheelPair): number => (left + right) / 2;

class MeasuredMove {
  private origin: WheelPair | undefined = undefined;
  private done: WheelPair = { left: 0, right: 0 };

  constructor(
    private readonly plan: MovePlan,
    private readonly wheels: Wheels,
    private readonly tools: MoveTools,
  ) {}

  private get tolerance(): number {
    return Math.max(this.plan.tolerance, (this.wheels.resolution ?? 0) / 2);
  }

  async run(): Promise<void> {
    await this.read();
    for (let pass = 0; pass < MAX_PASSES; pass++) {
      await this.approach(2 ** pass);
      await this.tools.setPower(0, 0);
      await this.comeToRest();
      if (Math.abs(this.plan.metres - mean(this.done)) <= 2 * this.tolerance) return;
    }
    const miss = Math.abs(this.plan.metres - mean(this.done)).toFixed(3);
    throw new Fault("OperationFailed", `After ${MAX_PASSES} tries the wheels are ${miss} m from the goal`);
  }

  /** Drives toward the goal from whichever side the robot is on. */
  private async approach(caution: number): Promise<void> {
    const { metres, direction, power } = this.plan;
    const start = mean(this.done);
    const sign = Math.sign(metres - start);
    const goal = Math.abs(metres - start);
    const approach = new Approach(goal, power, caution);
    let [best, stalledMs, tickMs] = [0, 0, 0];
    for (;;) {
      const done = { left: sign * (this.done.left - start), right: sign * (this.done.right - start) };
      if (goal - mean(done) <= this.tolerance) return;
      // Progress is that of the slower wheel, so that one dead motor or encoder does not send the robot round in
      // circles.
      const slower = Math.min(done.left, done.right);
      if (slower > best + this.tolerance / 2) [best, stalledMs] = [slower, 0];
      if ((stalledMs += tickMs) > STALL_MS) {
        const shortBy = `${(goal - mean(done)).toFixed(3)} m short of the goal`;
        throw new Fault("OperationFailed", `A wheel has made no headway for ${STALL_MS / 1000} s, ${shortBy}`);
      }
      const { left, right } = approach.step(done, tickMs / 1000);
      tickMs = await this.tick(this.tools.setPower(sign * direction.left * left, sign * direction.right * right));
    }
  }

  private async comeToRest(): Promise<void> {
    let [anchor, restingMs] = [mean(this.done), 0];
    for (let coastedMs = 0; restingMs < REST_MS && coastedMs < MAX_COAST_MS;) {
      const tickMs = await this.tick();
      coastedMs += tickMs;
      restingMs += tickMs;
      if (Math.abs(mean(this.done) - anchor) > this.plan.tolerance / 16) [anchor, restingMs] = [mean(this.done), 0];
    }
  }

  /** Waits for the next reading, and gives the milliseconds that the wheels have had. */
  private async tick(writing?: Promise<unknown>): Promise<number> {
    const began = this.tools.elapsed();
    await Promise.all([writing, this.tools.sleep(TICK_MS)]);
    return (await this.read()) ? TICK_MS : this.tools.elapsed() - began;
  }

  /** Reads the wheels' travel. Returns true if it had to wait for a paused simulation. */
  private async read(): Promise<boolean> {
    let paused = false;
    let travel: WheelPair | undefined;
    while ((travel = await this.wheels.travel!()) === undefined) {
      paused = true;
      await this.tools.sleep(TICK_MS);
    }
    if (!Number.isFinite(travel.left + travel.right)) {
      throw new Fault("OperationFailed", `The wheels' travel reads ${travel.left} and ${travel.right}`);
    }
    const { left, right } = (this.origin ??= { left: travel.left, right: travel.right });
    const { direction } = this.plan;
    this.done = { left: direction.left * (travel.left - left), right: direction.right * (travel.right - right) };
    return paused;
  }
}
