import { contract, Fault, partner, service, t, type ReadingSelf, type RequestOptions } from "dsshost";
import { Drive } from "dsshost/contracts";
import { isDueToStopping } from "./drive/stopping.js";
import { heldBy, keepRenewing } from "./held-drive.js";
import { underLock } from "./tasks.js";

const Power = t.double({ minimum: 0.01, maximum: 1 });

export const DriveInSquare = contract({
  id: "http://schemas.microsoft.com/robotics/2008/09/driveinsquare.html",
  description: "Drives laps of a square, turning left",
  state: t.struct("DriveInSquareState", {
    Laps: t.int({ default: 2, minimum: 0, maximum: 1_000_000 }),
    Side: t.double({ default: 0.5, minimum: 0, maximum: 1000, unit: "m" }),
    DrivePower: t.field(Power, { default: 0.3 }),
    RotatePower: t.field(Power, { default: 0.5 }),
    Rest: t.int({ default: 1000, minimum: 0, unit: "ms", description: "After each move" }),
    SidesDone: t.int({ default: 0 }),
    Status: t.enum("Status", ["Driving", "Finished", "Failed"], { default: "Driving" }),
  }),
});

const partners = { DriveDifferentialTwoWheel: partner(Drive, "UseExisting") };
type Task = ReadingSelf<typeof DriveInSquare, typeof partners, { wasStopped: boolean }>;

/** Pauses between moves. A stop during the pause has no move to cancel, but must still end the laps. */
async function rest(self: Task): Promise<void> {
  await self.sleep(self.state.Rest);
  if (self.locals.wasStopped) throw new Fault("OperationCancelled", "Somebody has stopped the drive");
}

/** Makes a held move, so that the robot stops if this service is killed or cut off. */
async function move(self: Task, send: (options: RequestOptions) => Promise<void>): Promise<void> {
  const holder = self.uuid();
  // The drive notices by itself when it is stuck.
  const moving = send({ ...heldBy(holder), timeout: Infinity });
  const renewals = keepRenewing(self, self.partners.DriveDifferentialTwoWheel, holder);
  await moving.finally(() => renewals.cancel());
  await rest(self);
}

async function driveLaps(self: Task): Promise<void> {
  const drive = self.partners.DriveDifferentialTwoWheel;
  await drive.enableDrive({ Enable: true });
  for (let sides = 1; sides <= 4 * self.state.Laps; sides++) {
    await move(self, (held) => drive.driveDistance({ Distance: self.state.Side, Power: self.state.DrivePower }, held));
    await move(self, (held) => drive.rotateDegrees({ Degrees: 90, Power: self.state.RotatePower }, held));
    await show(self, { SidesDone: sides });
  }
}

const show = (self: Task, change: Partial<Task["state"]>): Promise<unknown> =>
  underLock(self, (self) => {
    Object.assign(self.state, change);
    self.notify();
  });

export default service(DriveInSquare, {
  initialState: { optional: true },
  persist: "manual",
  partners,
  locals: () => ({ wasStopped: false }),
  start(self) {
    self.observe(self.partners.DriveDifferentialTwoWheel.subscribe({ operations: ["allStop"] }), (self, { op }) => {
      self.locals.wasStopped ||= op === "allStop";
    });
    Object.assign(self.state, { SidesDone: 0, Status: "Driving" });
    self.spawn(async (self) => {
      try {
        await driveLaps(self);
        self.log.info(`Finished ${self.state.Laps} laps`);
        await show(self, { Status: "Finished" });
      } catch (error) {
        // Rethrowing would restart the service, and the robot would move again after somebody stopped it.
        if (!(error instanceof Fault) || self.signal.aborted) throw error;
        self.log[isDueToStopping(error) ? "info" : "error"](
          `Gave up after ${self.state.SidesDone} sides: ${error.reason}`,
        );
        await show(self, { Status: "Failed" });
      }
    });
  },
});
