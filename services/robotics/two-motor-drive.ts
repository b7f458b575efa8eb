/** The service that the drive's own identifier starts. It joins two motors, and their encoders if there are some. */
import { Fault, partner, service, type Client, type Self, type Service } from "dsshost";
import { gather } from "dsshost/ccr";
import { Drive, Encoder, Motor } from "dsshost/contracts";
import { DriveController, driveHandlers, type Wheels } from "dsshost/robotics";
import { coordinationHeaders } from "./coordination.js";
import { SHORT_TIMEOUT } from "./tasks.js";

const partners = {
  LeftMotor: partner(Motor, "UsePartnerListEntry"),
  RightMotor: partner(Motor, "UsePartnerListEntry"),
  LeftEncoder: partner(Encoder, "UsePartnerListEntry", { optional: true }),
  RightEncoder: partner(Encoder, "UsePartnerListEntry", { optional: true }),
};

type DriveSelf = Self<typeof Drive, typeof partners, { drive: DriveController }>;
type Side = "LeftWheel" | "RightWheel";

/** Encoders may count one way only, or be mounted mirrored, so the direction is taken from the motor's last order. */
class Odometer {
  direction = 1;
  metresPerTick = 0;
  private metres = 0;
  private ticks: number | undefined = undefined;

  constructor(
    private readonly self: DriveSelf,
    private readonly side: Side,
    readonly encoder: Client<typeof Encoder>,
  ) {}

  async read(): Promise<number> {
    const { TicksSinceReset, TicksPerRevolution } = await this.encoder.get({}, SHORT_TIMEOUT);
    const { Radius, EncoderState } = this.self.state[this.side];
    const perRevolution = TicksPerRevolution || EncoderState?.TicksPerRevolution;
    if (!perRevolution || Radius === 0) {
      throw new Fault("ActionNotSupported", `${this.side} needs a Radius, and its encoder TicksPerRevolution`);
    }
    this.metresPerTick = (2 * Math.PI * Radius) / perRevolution;
    // `| 0` carries the difference over the point where a 32-bit count wraps.
    const ticks = Math.abs((TicksSinceReset - (this.ticks ?? TicksSinceReset)) | 0);
    this.ticks = TicksSinceReset;
    return (this.metres += this.direction * ticks * this.metresPerTick);
  }

  /** Copies the encoder's reading into the drive's state. */
  mirror(): void {
    this.self.observe(this.encoder.subscribe(), ({ state }, { op, body }) => {
      const wheel = state[this.side];
      const TicksPerRevolution = wheel.EncoderState?.TicksPerRevolution ?? 0;
      if (op === "replace")
        wheel.EncoderState = { ...body, TicksPerRevolution: body.TicksPerRevolution || TicksPerRevolution };
      if (wheel.EncoderState === undefined) return;
      if (op === "updateTickCount") wheel.EncoderState.TicksSinceReset = body.Count;
      if (op === "reset") wheel.EncoderState.TicksSinceReset = 0;
    });
  }
}

/** A stop goes uncoordinated: each motor must stop even if the other cannot be reached. */
async function stopBoth(self: DriveSelf): Promise<void> {
  const motors = [self.partners.LeftMotor, self.partners.RightMotor];
  const answers = self.responsePort(...motors.map((motor) => motor.setMotorPower({ TargetPower: 0 }, SHORT_TIMEOUT)));
  const { faults } = await self.wait(gather(answers.ports, motors.length));
  if (faults.length > 1) throw new Fault(faults[0]!.subcode, faults.map(({ reason }) => reason).join("; "));
  if (faults.length > 0) throw faults[0]!;
}

type Stop = (self: DriveSelf) => Promise<unknown>;

function motorsOf(self: DriveSelf, stop: Stop): Wheels {
  const { LeftMotor, RightMotor } = self.partners;
  return {
    setPower(left, right) {
      if (left === 0 && right === 0) return stop(self);
      const limits = self.locals.drive.requestOptions;
      const options = {
        ...limits,
        headers: { ...limits.headers, ...coordinationHeaders({ Count: 2, RequestId: self.uuid() }) },
      };
      // The first fault ends this wait, so that the other motor is stopped without delay.
      return Promise.all([
        LeftMotor.setMotorPower({ TargetPower: left }, options),
        RightMotor.setMotorPower({ TargetPower: right }, options),
      ]);
    },
  };
}

function wheelsOf(self: DriveSelf, stop: Stop): Wheels {
  const motors = motorsOf(self, stop);
  const { LeftEncoder, RightEncoder } = self.partners;
  if (LeftEncoder === undefined || RightEncoder === undefined) {
    if (LeftEncoder ?? RightEncoder) self.log.warning("Only one wheel has an encoder, so moves are timed");
    return motors;
  }
  const [left, right] = [new Odometer(self, "LeftWheel", LeftEncoder), new Odometer(self, "RightWheel", RightEncoder)];
  left.mirror();
  right.mirror();
  return {
    setPower(leftPower, rightPower) {
      left.direction = Math.sign(leftPower) || left.direction;
      right.direction = Math.sign(rightPower) || right.direction;
      return motors.setPower(leftPower, rightPower);
    },
    async travel() {
      const metres = await Promise.all([left.read(), right.read()]);
      return { left: metres[0], right: metres[1] };
    },
    get resolution() {
      return Math.max(left.metresPerTick, right.metresPerTick);
    },
    resetEncoders: () => Promise.all([LeftEncoder.reset({}, SHORT_TIMEOUT), RightEncoder.reset({}, SHORT_TIMEOUT)]),
  };
}

/** An earlier run may have been killed, or unable to reach the motors with its stop. */
function stopIfLeftRunning(self: DriveSelf): void {
  for (const motor of [self.partners.LeftMotor, self.partners.RightMotor]) {
    const power = motor.get({}, SHORT_TIMEOUT).then(
      ({ CurrentPower }) => CurrentPower,
      () => undefined,
    );
    self.observe(power, (self, power) => {
      if (power !== 0 && self.state.DriveState === "Stopped")
        self.locals.drive.interrupt(self, "a motor was left running");
    });
  }
}

const serviceWith = (stop: Stop, afterStart?: (self: DriveSelf) => void): Service<typeof Drive> =>
  service(Drive, {
    path: "/drivedifferentialtwowheel",
    initialState: { optional: true },
    persist: "manual",
    partners,
    locals: () => ({ drive: new DriveController() }),
    start(self) {
      self.locals.drive.start(self, wheelsOf(self, stop));
      afterStart?.(self);
    },
    stop: (self) => self.locals.drive.stop(self),
    handlers: driveHandlers,
  });

export default serviceWith(stopBoth, stopIfLeftRunning);

/** What `dsshost replay` runs against a recording of release 88cd794. */
export const asReleased = (): Service<typeof Drive> =>
  serviceWith(({ partners: { LeftMotor, RightMotor } }) =>
    Promise.all([LeftMotor, RightMotor].map((motor) => motor.setMotorPower({ TargetPower: 0 }, SHORT_TIMEOUT))),
  );
