/** A robot with inertia, for testing drives without a physics engine. */
import { contract, service, type Clock } from "dsshost";
import { Drive } from "dsshost/contracts";
import { DriveController, driveHandlers, type Wheels } from "dsshost/robotics";

export const BODIES = {
  massless: { topSpeed: 0.5, track: 0.15 },
  pioneer: { topSpeed: 1.6, track: 0.314, acceleration: 2.4 },
  tribot: { topSpeed: 0.75, track: 0.105, acceleration: 0.75 },
  hobby: { topSpeed: 0.4, track: 0.14, lag: 0.1, deadBand: 0.25, rightMotor: 0.93 },
  heavy: { topSpeed: 1, track: 0.5, lag: 0.6, deadBand: 0.05 },
};

export interface Build {
  /** m/s at full power. */
  topSpeed: number;
  track: number;
  /** m/s², at most. */
  acceleration?: number;
  /** The time constant of its speed, in seconds. */
  lag?: number;
  /** The power below which it stands. */
  deadBand?: number;
  /** The right motor's strength relative to the left's. */
  rightMotor?: number;
}

export class Body {
  power = { left: 0, right: 0 };
  blocked = false;
  private readonly speed = { left: 0, right: 0 };
  private readonly rolled = { left: 0, right: 0 };
  private time;

  constructor(
    private readonly clock: Pick<Clock, "elapsed">,
    readonly build: Build,
  ) {
    this.time = clock.elapsed();
  }

  setPower = (left: number, right: number) => {
    this.catchUp();
    this.power = { left, right };
  };

  travel = () => {
    this.catchUp();
    return { ...this.rolled };
  };

  odometer = () => {
    const { left, right } = this.travel();
    return { metres: (left + right) / 2, degrees: (((right - left) / this.build.track) * 180) / Math.PI };
  };

  private catchUp() {
    const { topSpeed, acceleration = Infinity, lag = 0, deadBand = 0, rightMotor = 1 } = this.build;
    for (; this.time + 1 <= this.clock.elapsed(); this.time++) {
      for (const side of ["left", "right"] as const) {
        const effort =
          (Math.sign(this.power[side]) * Math.max(0, Math.abs(this.power[side]) - deadBand)) / (1 - deadBand);
        const wanted = effort * topSpeed * (side === "right" ? rightMotor : 1);
        const change = (wanted - this.speed[side]) / Math.max(1, lag * 1000);
        this.speed[side] += Math.sign(change) * Math.min(Math.abs(change), acceleration / 1000);
        if (this.blocked) this.speed[side] = 0;
        this.rolled[side] += this.speed[side] / 1000;
      }
    }
  }
}

/** A drive as its author would write it. */
export const driveOn = (wheels: Wheels) =>
  service(contract({ id: "http://example.org/2026/12/rover.html", extends: Drive }), {
    locals: () => ({ drive: new DriveController() }),
    start: (self) => self.locals.drive.start(self, wheels),
    stop: (self) => self.locals.drive.stop(self),
    handlers: driveHandlers,
  });
