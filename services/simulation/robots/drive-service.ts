import { Fault, service, type Self, type StateOf } from "dsshost";
import { DriveController, driveHandlers, type Wheels } from "dsshost/robotics";
import { bindEntity, enginePartner, type Binding } from "../binding.js";
import type { World } from "../world/world.js";
import { SimulatedDrive } from "./contracts.js";
import { AnyBase } from "./drive-base.js";
import { SIDES, type Drivetrain, type Side } from "./drivetrain.js";

type State = StateOf<typeof SimulatedDrive>;

interface Robot {
  readonly drivetrain: Drivetrain;
  readonly world: World;
  /** The wheels' angles at the last reset. */
  zero: Record<Side, number>;
  /** The simulated time at which a move last read the wheels. */
  readAt: number;
}

interface Locals {
  readonly drive: DriveController;
  robot?: Binding<Robot>;
}

type DriveSelf = Self<typeof SimulatedDrive, { Engine: typeof enginePartner }, Locals>;

const TICKS_PER_REVOLUTION = 2000;
const ENCODER_INTERVAL_S = 0.05;
const FIELDS = { left: "LeftWheel", right: "RightWheel" } as const;

const bySide = <T>(of: (side: Side) => T): Record<Side, T> => ({ left: of("left"), right: of("right") });
const polarity = (state: State, side: Side): number => (state[FIELDS[side]].MotorState.ReversePolarity ? -1 : 1);
/** It wraps round at 32 bits, as a counter in hardware does. */
const ticksOf = (angle: number): number => Math.round((angle * TICKS_PER_REVOLUTION) / (2 * Math.PI)) | 0;

function readEncoders(self: DriveSelf, { drivetrain, zero }: Robot): void {
  const { state } = self;
  state.TimeStamp = self.now();
  for (const [HardwareIdentifier, side] of SIDES.entries()) {
    const [sign, angle] = [polarity(state, side), drivetrain.angle(side)];
    state[FIELDS[side]].EncoderState = {
      TimeStamp: state.TimeStamp,
      TicksSinceReset: ticksOf(sign * (angle - zero[side])),
      CurrentAngle: sign * angle + 0,
      CurrentReading: ticksOf(sign * angle),
      TicksPerRevolution: TICKS_PER_REVOLUTION,
      HardwareIdentifier,
    };
  }
  if (self.hasSubscribers) self.notify("update", state);
}

function takeGeometry({ state }: DriveSelf, drivetrain: Drivetrain): void {
  state.DistanceBetweenWheels = drivetrain.track;
  for (const side of SIDES) {
    const wheel = state[FIELDS[side]];
    wheel.Name = wheel.MotorState.Name = FIELDS[side];
    wheel.Radius = drivetrain.radius(side);
    wheel.MotorState.PowerScalingFactor = drivetrain.scaling;
  }
}

/** Like a real drive, this trusts the geometry in the service's state, even if the entity's differs. */
function wheelsOf(self: DriveSelf, robot: Binding<Robot>): Wheels {
  const wheel = (side: Side) => self.state[FIELDS[side]];
  const turn = (asked: Record<Side, number>, field: string, factor: (side: Side) => number): void => {
    // A stop must work whatever the state holds, and a robot that is not there has stopped already.
    if (asked.left === 0 && asked.right === 0) return robot.current?.drivetrain.setSpeeds(0, 0);
    const { left, right } = bySide((side) => {
      if (Math.abs(factor(side)) <= 1e6) return polarity(self.state, side) * asked[side] * factor(side);
      throw new Fault("OperationFailed", `No speed follows from the ${FIELDS[side]}.${field} in the drive's state`);
    });
    robot.require().drivetrain.setSpeeds(left, right);
  };
  return {
    setPower: (left, right) =>
      turn({ left, right }, "MotorState.PowerScalingFactor", (side) => wheel(side).MotorState.PowerScalingFactor),
    setSpeed: (left, right) => turn({ left, right }, "Radius", (side) => 1 / wheel(side).Radius),
    travel() {
      const bound = robot.require();
      if (bound.readAt === bound.world.time) return undefined;
      bound.readAt = bound.world.time;
      return bySide((side) => polarity(self.state, side) * bound.drivetrain.steadyAngle(side) * wheel(side).Radius);
    },
    resetEncoders() {
      const bound = robot.require();
      bound.zero = bySide((side) => bound.drivetrain.angle(side));
      readEncoders(self, bound);
    },
  };
}

/** Faults first if the entity is absent. These handlers need its geometry, and would otherwise report a bad state. */
const onceBound = <Request>(handler: { run(self: DriveSelf, request: Request): unknown }) => ({
  run: (self: DriveSelf, request: Request): unknown => (self.locals.robot!.require(), handler.run(self, request)),
});

export default service(SimulatedDrive, {
  path: "/simulateddifferentialdrive",
  multiple: true,
  initialState: { optional: true },
  persist: "manual",
  partners: { Engine: enginePartner },
  locals: (): Locals => ({ drive: new DriveController() }),
  async start(self) {
    const { locals } = self;
    locals.robot = await bindEntity(self, { type: AnyBase }, ({ device: drivetrain, world, scope, run }) => {
      const robot: Robot = { drivetrain, world, zero: bySide((side) => drivetrain.angle(side)), readAt: NaN };
      run((self) => (takeGeometry(self, drivetrain), readEncoders(self, robot)));
      let shown = "";
      scope.every(ENCODER_INTERVAL_S, () => {
        const ticks = SIDES.map((side) => ticksOf(drivetrain.angle(side))).join();
        if (ticks !== shown) run((self) => readEncoders(self, robot));
        shown = ticks;
      });
      scope.onEnd(() => {
        drivetrain.setSpeeds(0, 0);
        run((self) => locals.drive.interrupt(self, "its entity has left the simulation"));
      });
      return robot;
    });
    locals.drive.start(self, wheelsOf(self, locals.robot));
  },
  stop: (self) => self.locals.drive.stop(self),
  handlers: {
    ...driveHandlers,
    setDriveSpeed: { ...driveHandlers.setDriveSpeed, ...onceBound(driveHandlers.setDriveSpeed) },
    driveDistance: { ...driveHandlers.driveDistance, ...onceBound(driveHandlers.driveDistance) },
    rotateDegrees: { ...driveHandlers.rotateDegrees, ...onceBound(driveHandlers.rotateDegrees) },
  },
});
