/** A service that commands the devices in each of the ways that its plan names, some of them careless. */
import { partner, service, type Notification, type ReadingSelf, type Self, type Service } from "dsshost";
import { Drive } from "dsshost/contracts";
import { Counter, Heater, Pilot } from "./contracts.js";
import { BAKE_STEPS, begin, POWER_PER_TICKET } from "./devices.js";
import type { Order, Run } from "./journal.js";
import type { Process } from "./process.js";
import type { Activity, PilotPlan } from "./scenario.js";
import type { World } from "./world.js";

export const DRIVE_HOLD_MS = 800;

const partners = {
  Heater: partner(Heater, "UsePartnerListEntry"),
  Drive: partner(Drive, "UsePartnerListEntry"),
  Counter: partner(Counter, "UsePartnerListEntry"),
};
type Reader = ReadingSelf<typeof Pilot, typeof partners, Run>;
type Writer = Self<typeof Pilot, typeof partners, Run>;

/** Keeps `run.mirror` up to date with the counter. */
export function follow(world: World, run: Run, { op, body }: Notification<typeof Counter>): void {
  if (op === "stale") world.checker.onCounterState("a subscriber", { IsStale: true });
  if (op === "replace") run.mirror = { Count: body.Count, Label: body.Label };
  if (op === "replace") world.checker.onCounterState("a subscriber", body);
  if (op === "add") run.mirror!.Count++;
  if (op === "label") run.mirror!.Label = body.Text;
}

export function pilotService(world: World, process: Process, plan: PilotPlan): Service {
  const { journal, checker } = world;
  const { period, timeout, hold } = plan;

  const command = (self: Reader, kind: "heat" | "off" | "note", order: Omit<Order, "kind">): Promise<boolean> => {
    const heater = order.isOneWay ? self.partners.Heater.post : self.partners.Heater;
    return journal.send(self.locals, { kind, ...order }, (Ticket, options) => heater[kind]({ Ticket }, options));
  };
  /** Reacts to a notification, but not to each of a burst. */
  const react = (self: Reader, source: Activity, { seq }: { seq: number }): void => {
    checker.onTask(self.locals, source);
    if (seq % 3 === 0) void command(self, "heat", { source, timeout, isOneWay: true });
  };

  const activities: Record<Activity, (self: Writer, run: Run) => unknown> = {
    timer: (self, run) =>
      self.every(period, (self) => {
        checker.onTask(run, "timer");
        void command(self, "heat", { source: "timer", timeout, hold, isOneWay: true });
      }),
    // An outage makes this task throw, so that the pilot restarts and in time is failed.
    poll: (self, run) =>
      self.every(period, async (self) => {
        await self.partners.Heater.get({}, { timeout: 1000 });
        run.worked.set("poll", journal.now);
      }),
    loop: (self, run) =>
      self.spawn(async (self) => {
        run.openLoops++;
        try {
          for (;;) {
            await command(self, "heat", { source: "loop", timeout });
            await self.sleep(period);
          }
        } finally {
          run.openLoops--;
          checker.onTask(run, "finally");
          await command(self, "off", { source: "finally" });
        }
      }),
    // This loop heeds no signal, and goes on for a few turns after its service has ended.
    stubborn: (self, run) =>
      self.spawn(async (self) => {
        for (let late = 0; late < 3; late += Number(run.endedAt !== undefined)) {
          await process.delay(period);
          await command(self, "heat", { source: "stubborn", timeout, isOneWay: late % 2 === 1 });
        }
      }),
    forAwait: (self, run) =>
      self.spawn(async (self) => {
        run.openLoops++;
        try {
          for await (const notification of self.partners.Counter.subscribe()) react(self, "forAwait", notification);
        } finally {
          run.openLoops--;
        }
      }),
    rx: (self) => self.partners.Counter.subscribe().subscribe({ next: (each) => react(self, "rx", each), error() {} }),
    observe: (self, run) =>
      self.observe(self.partners.Counter.subscribe(), (_, notification) => {
        checker.onTask(run, "observe");
        follow(world, run, notification);
      }),
    deferred: (self, run) =>
      self.spawn(async (self) => {
        for (;;) {
          const order = { kind: "soak", source: "deferred" } as const;
          await journal.send(run, order, (Ticket) => self.partners.Heater.soak({ Ticket, Ms: 2 * period }));
          await self.sleep(100);
        }
      }),
    bake: (self, run) =>
      self.spawn(async (self) => {
        for (;;) {
          let step = -1;
          const isDone = await journal.send(run, { kind: "soak", source: "bake" }, (Ticket) => {
            const baking = self.partners.Heater.bake({ Ticket, Ms: period });
            baking.progress.subscribe(({ Step }) => {
              if (Step <= step)
                journal.violate(4, "progress keeps its order", `${run.name} heard ${Step} after ${step}`);
              step = Step;
            });
            return baking;
          });
          if (isDone && step !== BAKE_STEPS - 1) journal.violate(4, "the last report arrives", run.name);
          await self.sleep(3 * period);
        }
      }),
    drive: (self, run) =>
      self.every(period, ({ partners }) => {
        void journal.send(run, { kind: "drive", source: "drive", hold: DRIVE_HOLD_MS }, (ticket, options) => {
          const power = ticket * POWER_PER_TICKET;
          return partners.Drive.setDrivePower({ LeftWheelPower: power, RightWheelPower: power }, options);
        });
      }),
    count: (self, run) =>
      self.every(2 * period, ({ partners }) => {
        if (world.isQuiet) return;
        const order = { kind: "add", source: "count", timeout } as const;
        void journal
          .send(run, order, (Ticket, options) => partners.Counter.add({ Ticket }, options))
          .then((isDone) => isDone && checker.onAddAcknowledged());
      }),
    greet(self) {
      for (let i = 0; i < 3; i++) void command(self, "note", { source: "greet", isOneWay: true });
      void command(self, "heat", { source: "greet", isOneWay: true });
    },
    awaitInStart: (self, run) =>
      journal.send(run, { kind: "note", source: "awaitInStart" }, (Ticket) => self.partners.Heater.note({ Ticket })),
  };

  /** The `self` of each run's start, as a driver object would keep its clients. */
  const kept = new WeakMap<Run, Reader>();

  return service(Pilot, {
    partners,
    locals: () => journal.begin(plan.path, process),
    start(self) {
      kept.set(self.locals, self);
      const start = () => Promise.all(plan.activities.map((name) => activities[name](self, self.locals)));
      return begin(world, self, self.locals, start, () => command(self, "heat", { source: "hang", timeout }));
    },
    async stop(self) {
      journal.end(self.locals);
      if (plan.stopMs > 0) await self.sleep(plan.stopMs);
      const sender = period % 3 === 0 ? kept.get(self.locals)! : self;
      await command(sender, "off", { source: "stop", timeout: 2000, isOneWay: period % 2 === 0 });
    },
  });
}
