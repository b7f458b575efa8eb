import {
  contract,
  op,
  partner,
  service,
  t,
  type OperationDeclaration,
  type Self,
  type StateOf,
  type StructType,
} from "dsshost";
import { Drive, InfraredSensorArray } from "dsshost/contracts";
import { heldBy, HeldDrive, Holder, HOLD_MS, renew } from "./held-drive.js";
import { SHORT_TIMEOUT, warnIfFailed } from "./tasks.js";

const STRAIGHT = 0.75;
const TURNING = 0.5;

const fields = {
  Holder: t.field(Holder, {
    default: "",
    description: `With a name here, it stops unless renewed every ${HOLD_MS} ms`,
  }),
};
const motion = (name: string): OperationDeclaration<"submit", StructType<typeof fields>, undefined> =>
  op.submit(t.struct(name, fields));

const Distance = t.optional(t.double({ unit: "m" }), { description: "Missing while there is no reading" });

export const RoboticsTutorial4 = contract({
  id: "http://schemas.microsoft.com/robotics/2006/06/roboticstutorial4.html",
  description: "Drive by wire",
  state: t.struct("RoboticsTutorial4State", {
    MotorEnabled: t.bool({ default: false }),
    IRLeft: Distance,
    IRFront: Distance,
    IRRight: Distance,
  }),
  operations: {
    stop: op.submit(t.struct("StopRequest", {})),
    forward: motion("ForwardRequest"),
    backward: motion("BackwardRequest"),
    turnLeft: motion("TurnLeftRequest"),
    turnRight: motion("TurnRightRequest"),
    renew,
  },
});

const partners = {
  Drive: partner(Drive, "UseExisting"),
  Infrared: partner(InfraredSensorArray, "UseExisting", { optional: true }),
};
type TutorialSelf = Self<typeof RoboticsTutorial4, typeof partners, { heldDrive: HeldDrive }>;

const driving = (LeftWheelPower: number, RightWheelPower: number) =>
  ({
    behavior: "exclusive",
    queue: "latest",
    run(self: TutorialSelf, { Holder }: { Holder: string }): Promise<unknown> {
      const drive = self.partners.Drive;
      // The requests are sent together, or a stop could come between them and be undone.
      const enabled = self.state.MotorEnabled || drive.enableDrive({ Enable: true }, SHORT_TIMEOUT);
      const holder = Holder || self.uuid();
      if (Holder) self.locals.heldDrive.take(self, drive, holder);
      else self.locals.heldDrive.keep(self, drive, holder);
      const powered = drive.setDrivePower(
        { LeftWheelPower, RightWheelPower },
        { ...heldBy(holder), signal: self.signal },
      );
      return self.defer(Promise.all([enabled, powered]));
    },
  }) as const;

/** The nearest reading of the sensors on each side. A robot faces -Z, and +X is its right. */
function showDistances(self: TutorialSelf, sensors: StateOf<typeof InfraredSensorArray>["Sensors"]): void {
  let hasChanged = false;
  for (const [field, side] of [
    ["IRLeft", -1],
    ["IRFront", 0],
    ["IRRight", 1],
  ] as const) {
    const onSide = sensors.filter(({ Pose: { Position } }) => Math.sign(Position.X) === side && Position.Z <= 0);
    const distance = onSide.length === 0 ? undefined : Math.min(...onSide.map((each) => each.DistanceMeasurement));
    hasChanged ||= distance !== self.state[field];
    self.state[field] = distance;
  }
  if (hasChanged) self.notify();
}

export default service(RoboticsTutorial4, {
  view: new URL("./tutorial-4.view.js", import.meta.url),
  partners,
  locals: () => ({ heldDrive: new HeldDrive() }),
  start(self) {
    self.observe(self.partners.Drive.subscribe({ operations: ["update", "replace"] }), (self, { op, body }) => {
      if ((op !== "update" && op !== "replace") || body.IsEnabled === self.state.MotorEnabled) return;
      self.state.MotorEnabled = body.IsEnabled;
      self.notify();
    });
    const readings = self.partners.Infrared?.subscribe({ buffer: 2 });
    if (readings === undefined) return;
    self.observe(readings, (self, { op, body }) => op === "replace" && showDistances(self, body.Sensors));
  },
  stop: (self) => warnIfFailed(self, self.locals.heldDrive.release()),
  handlers: {
    forward: driving(STRAIGHT, STRAIGHT),
    backward: driving(-STRAIGHT, -STRAIGHT),
    turnLeft: driving(-TURNING, TURNING),
    turnRight: driving(TURNING, -TURNING),
    renew: { behavior: "exclusive", run: (self, { Holder }) => self.defer(self.locals.heldDrive.renew(self, Holder)) },
    stop: {
      behavior: "exclusive",
      queue: "first",
      cancels: ["forward", "backward", "turnLeft", "turnRight"],
      run(self) {
        self.locals.heldDrive.forget();
        return self.defer(self.partners.Drive.allStop({}, SHORT_TIMEOUT));
      },
    },
  },
});
