import { Fault, partner, service, type Cancellable, type ReadingSelf } from "dsshost";
import { Intake, Shooter, SwerveDrive } from "dsshost/contracts";
import { HOLD_HEADER } from "../../robotics/drive/hold.js";
import { SHORT_TIMEOUT } from "../../robotics/tasks.js";
import { distance, toFieldFrame } from "../control/geometry.js";
import { SimulatedSwerveDrive } from "../drive/contract.js";
import { SimulatedField } from "../field/contract.js";
import { AutonomousRoutine } from "../routine/contract.js";
import { DriverStation, type Action } from "./contract.js";

const ifAny = { optional: true } as const;
const partners = {
  Drive: partner(SwerveDrive, "UseExisting"),
  Intake: partner(Intake, "UseExisting", ifAny),
  Shooter: partner(Shooter, "UseExisting", ifAny),
  Routine: partner(AutonomousRoutine, "UseExisting", ifAny),
  Field: partner(SimulatedField, "UseExisting", ifAny),
  SimulatedDrive: partner(SimulatedSwerveDrive, "UseExisting", ifAny),
};
/** `collecting` is the timer that stops the intake. */
type Locals = { collecting?: Cancellable };
type Station = ReadingSelf<typeof DriverStation, typeof partners, Locals>;

function required<Client>(client: Client | undefined, name: string): Client {
  if (client) return client;
  throw new Fault("ActionNotSupported", `This station has no ${name} partner`);
}

const ACTIONS: Record<Action, (partners: Station["partners"]) => Promise<unknown>> = {
  Shoot: ({ Shooter }) => required(Shooter, "Shooter").shoot({}),
  RunRoutine: ({ Routine }) => required(Routine, "Routine").run({}),
  Stop: ({ Drive, Routine }) => Promise.all([Drive.stop({}), Routine?.cancel({})]),
  EmergencyStop: ({ Drive, Routine, Intake }) =>
    Promise.all([Drive.emergencyStop({}), Routine?.cancel({}), Intake?.setRunning({ IsRunning: false })]),
  Release: ({ Drive }) => Drive.release({}),
  SetDriverForward: ({ Drive }) => Drive.setDriverForward({}),
  async Reset({ Routine, Field, SimulatedDrive }) {
    await Routine?.cancel({});
    await required(SimulatedDrive, "SimulatedDrive").place({});
    await Field?.reset({});
  },
};

function collect(self: Station, isRunning: boolean): void {
  const { locals, partners, state } = self;
  if (isRunning || locals.collecting) partners.Intake?.post.setRunning({ IsRunning: isRunning });
  locals.collecting?.cancel();
  locals.collecting = isRunning ? self.after(state.HoldFor, (self) => collect(self, false)) : undefined;
}

/** The field heading that points the shooter at the nearest target, and the one that each frame calls forward. */
async function bearings({ partners: { Drive, Field, Shooter } }: Station) {
  const [{ Pose, DriverForward }, field, shooter] = await Promise.all([Drive.get(), Field?.get(), Shooter?.get()]);
  const [nearest] = (field?.Targets ?? [])
    .map(({ Position }) => Position)
    .sort((a, b) => distance(a, Pose) - distance(b, Pose));
  const facing = nearest && Math.atan2(nearest.Y - Pose.Y, nearest.X - Pose.X) - (shooter?.Yaw ?? 0);
  return { facing, forward: { Robot: Pose.Heading, Field: 0, Driver: DriverForward } };
}

export const driverStation = service(DriverStation, {
  path: "/swerve/station",
  persist: "manual",
  view: new URL("./station.view.js", import.meta.url),
  partners,
  locals: (): Locals => ({}),
  stop: (self) => collect(self, false),
  handlers: {
    steer: {
      behavior: "exclusive",
      queue: "latest",
      async run(self, { X, Y, Turn, Frame, Collect, Aim }) {
        const { Drive, Routine } = self.partners;
        const { Speed, TurnRate, HoldFor } = self.state;
        const heldUntil = self.elapsed() + HoldFor;
        if ((await Routine?.get())?.Status === "Running") await Routine!.cancel({});
        const scale = Speed / Math.max(1, Math.hypot(X, Y));
        const speeds = { Vx: X * scale, Vy: Y * scale, Omega: Turn * TurnRate };
        if (X === 0 && Y === 0 && Turn === 0 && !Aim) {
          // The answer comes only at rest, and the next touch of the stick may cancel it.
          Drive.stop({}).catch(() => {});
        } else {
          const aim = Aim ? await bearings(self) : undefined;
          const command = aim
            ? { ...toFieldFrame(speeds, aim.forward[Frame]), Frame: "Field" as const, Facing: aim.facing }
            : { ...speeds, Frame };
          // The time that the partners took to answer counts against the hold, so that old controls move nothing.
          const heldMs = Math.ceil(heldUntil - self.elapsed());
          if (heldMs <= 0) throw new Fault("ResponseTimeout", `The controls were over ${HoldFor} ms old`);
          const headers = { [HOLD_HEADER]: String(heldMs) };
          await Drive.drive(command, { ...SHORT_TIMEOUT, headers, signal: self.signal });
        }
        collect(self, Collect);
      },
    },
    // These are independent, so that no other handler can delay an emergency stop or a view's query.
    act: { behavior: "independent", run: async (self, { Action }) => void (await ACTIONS[Action](self.partners)) },
    look: {
      behavior: "independent",
      async run({ partners }) {
        const unlessFailing = <State>(answer?: Promise<State>) => answer?.catch(() => undefined);
        const [Drive, Intake, Shooter, Preview, Field, Routine] = await Promise.all([
          partners.Drive.get(),
          unlessFailing(partners.Intake?.get()),
          unlessFailing(partners.Shooter?.get()),
          unlessFailing(partners.Shooter?.preview({})),
          unlessFailing(partners.Field?.get()),
          unlessFailing(partners.Routine?.get()),
        ]);
        return { Drive, Intake, Shooter, Preview, Field, Routine };
      },
    },
  },
});
