/** The heater, the drive and the counter. They report each effect to the checker. */
import { service, type Self, type Service } from "dsshost";
import { Drive } from "dsshost/contracts";
import { DriveController, driveHandlers } from "dsshost/robotics";
import { Counter, Heater } from "./contracts.js";
import type { Run } from "./journal.js";
import type { Process } from "./process.js";
import { COUNTER, DRIVE, HEATER } from "./scenario.js";
import type { World } from "./world.js";

export const INJECTED = "an injected failure";
/** The drive contract has no field for a ticket, so the power carries it. */
export const POWER_PER_TICKET = 2 ** -20;
/** The documented 500 ms in which interrupted tasks may still act, and a little more. */
const UNWOUND_MS = 510;
/** How many reports a bake makes. */
export const BAKE_STEPS = 12;

type AnySelf = Pick<Self, "signal"> & {
  spawn(task: () => unknown): unknown;
  after(ms: number, task: () => unknown): unknown;
};

/** Runs a service's `start`, and gives its run the means to inject faults. `afterHang` is the rest of a hung task. */
export async function begin(world: World, self: AnySelf, run: Run, start: () => unknown, afterHang?: () => unknown) {
  const { journal } = world;
  const { process, path } = run;
  self.signal.addEventListener("abort", () => {
    journal.interrupt(run);
    process.setTimer(UNWOUND_MS, () => journal.end(run));
  });
  run.throw = () =>
    self.spawn(() => {
      run.threwAt ??= journal.now;
      throw new Error(INJECTED);
    });
  run.hang = (ms) =>
    self.after(0, async () => {
      run.hungAt = journal.now;
      journal.disturb("hang", path, ms);
      await process.delay(ms);
      run.hungAt = undefined;
      afterHang?.();
    });
  if (journal.now < (world.brokenUntil.get(path) ?? 0)) throw new Error(INJECTED);
  await start();
  run.startedAt = journal.now;
}

export function heaterService(world: World, process: Process): Service {
  const { journal, checker, scenario } = world;
  return service(Heater, {
    locals: () => journal.begin(HEATER, process),
    start: (self) => begin(world, self, self.locals, () => {}),
    stop: ({ locals: run }) => journal.end(run),
    handlers: {
      heat(self, { Ticket }) {
        checker.onEffect(self.locals, Ticket);
        self.state.IsOn = true;
        return scenario.heaterMs > 0 && self.sleep(scenario.heaterMs);
      },
      soak(self, { Ticket, Ms }) {
        const { locals: run, signal } = self;
        checker.onEffect(run, Ticket);
        const answer = new Promise<void>((resolve) =>
          self.after(Ms, () => resolve(signal.aborted ? undefined : checker.onStillWorking(run, Ticket))),
        );
        return self.defer(answer);
      },
      bake: {
        whenBusy: scenario.seed % 2 === 0 ? "preempt" : "refuse",
        async run(self, { Ticket, Ms }) {
          const { locals: run } = self;
          checker.onEffect(run, Ticket);
          if (run.openLoops++ > 0) journal.violate(1, "an action's runs do not overlap", run.name);
          try {
            await self.update(({ state }) => {
              if (!self.signal.aborted) checker.onExclusiveStep(`the first step of bake #${Ticket}`);
              state.IsOn = true;
            });
            for (let Step = 0; Step < BAKE_STEPS; Step++) {
              self.progress({ Step });
              await self.sleep(Ms);
              checker.onStillWorking(run, Ticket);
            }
          } finally {
            await self
              .update((self) => void (self.state.IsOn = false))
              .catch((error: unknown) => {
                if (run.interruptedAt === undefined) journal.violate(1, "a cancelled action can update", String(error));
              });
            run.openLoops--;
          }
        },
      },
      off: {
        queue: "first",
        cancels: ["heat"],
        failSafe: true,
        run(self, { Ticket }) {
          checker.onEffect(self.locals, Ticket);
          world.heaterOffAt = journal.now;
          self.state.IsOn = false;
        },
      },
      note: (self, { Ticket }) => checker.onEffect(self.locals, Ticket),
      upload() {},
    },
  });
}

export function driveService(world: World, process: Process): Service {
  const { journal, checker } = world;
  const setPower = (run: Run, power: number): void => {
    if (process.isDead) return;
    world.wheels = power === 0 ? undefined : journal.commands.get(power / POWER_PER_TICKET);
    if (power === 0) world.wheelsStoppedAt = journal.now;
    else checker.onEffect(run, power / POWER_PER_TICKET);
  };
  return service(Drive, {
    locals: () => ({ drive: new DriveController(), run: journal.begin(DRIVE, process) }),
    start(self) {
      const { drive, run } = self.locals;
      return begin(world, self, run, () => drive.start(self, { setPower: (left) => setPower(run, left) }));
    },
    stop: (self) => (journal.end(self.locals.run), self.locals.drive.stop(self)),
    handlers: driveHandlers,
  });
}

export function counterService(world: World, process: Process): Service {
  const { journal, checker } = world;
  const { seed } = world.scenario;
  /** Tries to change the state after the service's end. Only a task may keep the state itself, as `kept`. */
  const outlive = async (self: Self<typeof Counter, any, Run>, kept = { IsStale: false }): Promise<void> => {
    const { signal, locals: run } = self;
    await new Promise((resolve) => signal.addEventListener("abort", resolve));
    for (let tries = 0; tries < 2; tries += Number(run.endedAt !== undefined)) {
      await process.delay(300);
      if (run.endedAt === undefined) continue;
      kept.IsStale = self.state.IsStale = true;
      self.notify("stale", {});
      self.notify();
      void self.saveState();
    }
  };
  return service(Counter, {
    persist: "onChange",
    locals: () => journal.begin(COUNTER, process),
    start(self) {
      const start = () => (seed % 4 < 2 ? void outlive(self) : self.spawn(() => outlive(self, self.state)));
      return begin(world, self, self.locals, start);
    },
    stop: (self) => (journal.end(self.locals), seed % 2 === 0 && self.sleep(400)),
    handlers: {
      add(self, { Ticket }) {
        checker.onEffect(self.locals, Ticket);
        self.state.Count++;
      },
      label(self, { Text, Throws }) {
        self.state.Label = Text;
        if (Throws) throw new Error(INJECTED);
      },
      spoil: { notify: false, run: (self, { IsSpoilt }) => void (self.state.Level = IsSpoilt ? ("high" as never) : 0) },
    },
  });
}
