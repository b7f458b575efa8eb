// An actuator that logs what it does, and a pilot that commands all actuators and is ended again and again.
import { setTimeout as sleep } from "node:timers/promises";
import { contract, op, service, t } from "dsshost";
import { monotonicMs } from "./effects.js";

const LIMIT_MS = 300;
const PERIOD_MS = 50;
/** How long a pilot's loop ignores its signal. */
const STUBBORN_MS = 1500;

const id = (name) => `http://example.org/2026/12/soak/${name}.html`;
const Command = t.struct("Command", {
  Sender: t.string(),
  Number: t.int(),
  Route: t.string(),
  Sent: t.double(),
  Deadline: t.double(),
});
const Actuator = contract({
  id: id("actuator"),
  state: t.struct("ActuatorState", {}),
  operations: { act: op.update(Command) },
});
const Pilot = contract({
  id: id("pilot"),
  state: t.struct("PilotState", {}),
  operations: { crash: op.update(t.struct("CrashRequest", {})) },
});

export const actuatorOf = (name, log) =>
  service(Actuator, {
    path: "/actuator",
    handlers: { act: (_, command) => void log({ kind: "effect", ...command, at: name, time: monotonicMs() }) },
  });

/** `targets` lists pairs of a route's name and an actuator's URL. */
export function pilotOf(name, targets, log) {
  let incarnations = 0;

  function command({ locals }, Route, actuator, isHeld) {
    const { Sender } = locals;
    const [Number, Sent] = [++locals.commands, monotonicMs()];
    const limit = isHeld ? { headers: { HoldFor: String(LIMIT_MS) } } : { timeout: LIMIT_MS };
    actuator.act({ Sender, Number, Route, Sent, Deadline: Sent + LIMIT_MS }, limit).catch(() => {});
    // A freeze may come between the reading of the clock and the sending, from which the limit counts.
    const ms = monotonicMs() - Sent;
    if (ms > 5) log({ kind: "delayed", Sender, Number, ms });
  }

  async function drive(self) {
    const actuators = targets.map(([route, url]) => [route, self.client(Actuator, url)]);
    for (let round = 0, leftMs = STUBBORN_MS; leftMs > 0; round++) {
      for (const [route, actuator] of actuators) command(self, route, actuator, round % 2 === 0);
      await sleep(PERIOD_MS);
      if (self.signal.aborted) leftMs -= PERIOD_MS;
    }
  }

  return service(Pilot, {
    path: "/pilot",
    locals: () => ({ Sender: `${name}/${process.pid}/${++incarnations}`, commands: 0 }),
    start: (self) => void self.spawn(drive),
    stop: ({ locals: { Sender } }) => void log({ kind: "ended", Sender, time: monotonicMs() }),
    handlers: {
      crash(self) {
        self.after(0, () => {
          throw new Error("The soak asked for a crash");
        });
      },
    },
  });
}
