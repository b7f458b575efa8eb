/** The parts of `ExtendedBrick` that do not depend on the hardware. */
import { Fault, type Self, type ValueOf } from "dsshost";
import type { Device, ExtendedBrick } from "dsshost/contracts";
import { durationOf, planDistance, planRotation, type MovePlan } from "../../robotics/drive/move.js";
import { underLock } from "../../robotics/tasks.js";
import { find, motorsOn, withFunction, type BrickState } from "./devices.js";
import type { Run, RunSelf } from "./timed-run.js";

type Operations = (typeof ExtendedBrick)["operations"];
type Request<Name extends keyof Operations> = ValueOf<Operations[Name]["request"]>;
type Stage = Request<"driveDistance">["DriveDistanceStage"];
type Capability = BrickState["BrickCapabilities"][number];
export type DeviceSetup = Request<"configureDevices">["Devices"][number];

export function capabilitiesOf(state: BrickState): Capability[] {
  const devices = [...state.Sensors, ...state.Actuators];
  const hasType = (type: Device["Type"][number]): boolean => devices.some(({ Type }) => Type.includes(type));
  const drives = motorsOn(state, "Left").length > 0 && motorsOn(state, "Right").length > 0;
  const moves = drives && (state.Calibration ?? []).length > 0;
  const able: Record<Capability, boolean> = {
    DigitalIn: hasType("DigitalIn"),
    DigitalOut: hasType("DigitalOut"),
    AnalogIn: hasType("AnalogIn"),
    AnalogOut: hasType("AnalogOut"),
    LEDs: withFunction(state.Actuators, "LED").length > 0,
    Switches: withFunction(state.Sensors, "Switch").length > 0,
    PlayTone: withFunction(state.Actuators, "Buzzer").length > 0,
    ConfigureDevices: hasType("Reconfigurable"),
    DrivePower: drives,
    DriveDistance: moves,
    RotateDegrees: moves && state.DistanceBetweenWheels > 0,
  };
  return (Object.keys(able) as Capability[]).filter((name) => able[name]);
}

/** Throws unless each device may be reconfigured, and is named once. */
export function checkReconfigurable({ Sensors, Actuators }: BrickState, setups: readonly DeviceSetup[]): void {
  const seen = new Set<number>();
  for (const { HardwareIdentifier: id } of setups) {
    const { Name, Type } = find([...Sensors, ...Actuators], id, "device");
    const label = `Device ${id}${Name && ` (${Name})`}`;
    if (!Type.includes("Reconfigurable")) throw new Fault("MessageNotSupported", `${label} is not Reconfigurable`);
    if (seen.has(id)) throw new Fault("MessageNotSupported", `${label} is named twice`);
    seen.add(id);
  }
}

interface MoveSelf<S> extends RunSelf<S>, Pick<Self, "defer"> {
  readonly state: BrickState;
  notify(operation: "driveDistance", body: Request<"driveDistance">): void;
  notify(operation: "rotateDegrees", body: Request<"rotateDegrees">): void;
}

interface MoveHandler<S, Name extends keyof Operations> {
  readonly notify: false;
  run(self: S, request: Request<Name>): unknown;
}

/** The handlers of the two moves, which are timed by the brick's `Calibration`. `start` resolves on arrival. */
export function moveHandlers<S extends MoveSelf<S>>(
  start: (self: S, run: Run) => Promise<unknown>,
): { driveDistance: MoveHandler<S, "driveDistance">; rotateDegrees: MoveHandler<S, "rotateDegrees"> } {
  function move(self: S, plan: MovePlan, announce: (self: S, stage: Stage) => void): unknown {
    const power = { left: plan.direction.left * plan.power + 0, right: plan.direction.right * plan.power + 0 };
    const arrived = start(self, { power, ms: plan.metres === 0 ? 0 : durationOf(plan, self.state) });
    const reach = (stage: Stage): Promise<unknown> => underLock<S>(self, (self) => announce(self, stage));
    // It is queued like the others, so that it follows the end of the move that this one has cancelled.
    void Promise.resolve().then(() => reach("Started"));
    return self.defer(
      arrived.then(
        () => reach("Completed"),
        (error: unknown) => {
          void reach("Canceled");
          throw error;
        },
      ),
    );
  }
  return {
    driveDistance: {
      notify: false,
      run: (self, request) =>
        move(self, planDistance(request.Distance, request.Power), (self, DriveDistanceStage) =>
          self.notify("driveDistance", { ...request, DriveDistanceStage }),
        ),
    },
    rotateDegrees: {
      notify: false,
      run: (self, request) =>
        move(self, planRotation(request.Degrees, request.Power, self.state), (self, RotateDegreesStage) =>
          self.notify("rotateDegrees", { ...request, RotateDegreesStage }),
        ),
    },
  };
}
