/**
 * Holds a history to promises 1 to 6 of docs/fault-simulation.md. A check that something never happens always applies. A
 * check that something happens in time applies only where the journal shows that no fault stood in its way.
 */
import { Counter } from "./contracts.js";
import { describe, diskName, linkName, nodeName, type Command, type Journal, type Run } from "./journal.js";
import { COUNTER, DRIVE, HEATER, ROBOT, type Activity } from "./scenario.js";
import type { World } from "./world.js";

type CounterState = { Count: number; Label: string; IsStale: boolean };

/** Deadlines are rounded up to a millisecond. */
const ROUNDING_MS = 2;
/** How long a node may take to notice that a peer has fallen silent. */
const SILENCE_MS = 4100;
/** How much a link may delay a request, and a stop, and still start it without making sure of its caller. */
const PROMPT_MS = 350;
const STALE_STOP_MS = 2100;
export const SLOW = ["slowLink", "upload"] as const;

/** The nodes at both ends of a request, and the link between them. */
export const wayOf = (from: number, to: number): string[] => [nodeName(from), nodeName(to), linkName(from, to)];

export class Checker {
  private readonly journal: Journal;
  private acknowledgedAdds = 0;
  private savedCount = 0;

  constructor(private readonly world: World) {
    this.journal = world.journal;
  }

  /** A device has begun to carry out a command. */
  onEffect(device: Run, ticket: number): void {
    const { journal } = this;
    const command = journal.commands.get(ticket);
    if (device.process.isDead) return;
    if (command === undefined) return journal.note(`${device.name} is made safe`);
    const { sender, kind, deadline } = command;
    const what = describe(command);
    journal.note(`${device.name} does ${what}`);
    if (command.effectAt !== undefined) journal.violate(2, "a request runs at most once", what);
    command.effectAt = journal.now;
    sender.worked.set(command.source as Activity, journal.now);
    if (command.isZombie) journal.violate(1, "an ended incarnation cannot send", what);
    if (device.endedAt !== undefined) journal.violate(1, "an ended incarnation runs no handler", what);
    if (journal.now > deadline + ROUNDING_MS) journal.violate(2, "nothing starts late", what);
    if (this.isKnownToBeGone(command, device) || this.cameTooLate(command, device)) {
      journal.violate(2, "nothing starts once its caller has gone", what);
    }
    const stop = sender.newest.get("off");
    // A stop overtakes all that waits, and cancels only the commands that heat.
    const heats = kind === "heat";
    if (heats && stop?.source === "stop") journal.violate(1, "stop has the last word", what);
    if (heats && stop !== undefined && stop.ticket > ticket) {
      journal.violate(3, "a stop is not undone by an older command", `${what} came after ${describe(stop)}`);
    }
    // An action begins outside the lock and waits for nothing, so its first exclusive step is checked in its place.
    if (device.path === HEATER && kind !== "off" && command.source !== "bake") this.onExclusiveStep(what);
    const previous = sender.newest.get(kind);
    if (kind === "note" && previous !== undefined && previous.ticket > ticket) {
      journal.violate(4, "requests keep their order", `${what} came after ${describe(previous)}`);
    }
    sender.newest.set(kind, command);
  }

  /** Nothing may take the heater's lock while a stop waits for it. */
  onExclusiveStep(what: string): void {
    const { journal } = this.world;
    const waiting = [...this.world.nodes.get(ROBOT)!.operator.awaited].find((other) => other.kind === "off");
    const isOvertaken = waiting !== undefined && waiting.effectAt === undefined && waiting.sentAt < journal.now;
    if (isOvertaken && waiting.deadline > journal.now) journal.violate(3, "a stop goes ahead of all that wait", what);
  }

  /** The work behind a deferred answer has finished, and its signal has not fired. */
  onStillWorking(device: Run, ticket: number): void {
    const { journal } = this;
    const command = journal.commands.get(ticket)!;
    // After a freeze, work that was under way may finish before its node reads what came meanwhile.
    if (!journal.isCalm([nodeName(ROBOT)], journal.now, journal.now)) return;
    if (this.isKnownToBeGone(command, device)) journal.violate(1, "its work is cancelled", describe(command));
  }

  /** A timer, a subscription or the `finally` of an interrupted task is running. */
  onTask(run: Run, task: string): void {
    if (run.endedAt === undefined || run.process.isDead) return;
    this.journal.violate(1, "tasks end before stop runs", `${task} of ${run.name} ran`);
  }

  onCounterState(reader: string, { IsStale }: Pick<CounterState, "IsStale">): void {
    if (IsStale) this.journal.violate(1, "an ended incarnation cannot notify or save", `${reader} got its change`);
  }

  onWrite(state: unknown, refusal: unknown): void {
    const { journal } = this;
    this.onCounterState("the disk", state as CounterState);
    if (refusal === undefined) this.savedCount = (state as CounterState).Count;
    this.checkDurability();
    // A state that its own service has spoilt was never accepted from anybody.
    if (refusal !== undefined && (state as { Level?: number }).Level === 0) {
      journal.violate(6, "an accepted value can be saved", String(refusal));
    }
  }

  onAddAcknowledged(): void {
    this.acknowledgedAdds++;
    this.checkDurability();
  }

  onHangUp(from: number, to: number): void {
    const { journal } = this;
    if (!journal.isCalm(wayOf(from, to), journal.now, journal.now, SLOW)) return;
    journal.violate(4, "a link that carries bytes stays open", `${nodeName(from)} closed ${linkName(from, to)}`);
  }

  /** A shutdown of the robot's node began a moment ago. */
  onShutdownBegun(from: number, wereUp: readonly string[]): void {
    const { journal, world } = this;
    for (const path of wereUp) {
      if (!journal.isCalm([path, nodeName(ROBOT)], from, journal.now, ["shutdown", "boot"])) continue;
      const safeAt = path === DRIVE ? world.wheelsStoppedAt : world.heaterOffAt;
      if (safeAt < from) journal.violate(3, "a shutdown makes devices safe at once", `${path} has had no stop`);
    }
  }

  onStopRefused(from: number, wereUp: readonly string[], sender: number): void {
    const { journal } = this;
    const way = wayOf(sender, ROBOT).filter((subject) => subject !== nodeName(ROBOT));
    if (!journal.isCalm(way, from, journal.now) || !journal.isCalm([nodeName(ROBOT)], from, journal.now, ["shutdown"]))
      return;
    if (!wereUp.includes(HEATER) || journal.current.get(HEATER)!.interruptedAt !== undefined) return;
    journal.violate(3, "a node that shuts down takes a stop", `The shutdown began at ${from}`);
  }

  /** A request failed that the heater had accepted before it was dropped at `from`. */
  onAcceptedWorkLost(from: number): void {
    const { journal } = this;
    if (!journal.isCalm([HEATER, nodeName(ROBOT)], from, journal.now, ["boot"])) return;
    journal.violate(1, "a drop finishes accepted work", `The drop began at ${from}`);
  }

  /** Compares the copies of the counter's label, a moment after a request that may have changed it. */
  onAudit(from: number, state: CounterState | void, watcher: Run): void {
    const { journal, world } = this;
    const node = world.scenario.counterNode;
    const isCalm = journal.isCalm([nodeName(node), diskName(node)], from, journal.now, ["boot"]);
    if (!isCalm || !journal.isUp(COUNTER, from, journal.now)) return;
    const file = world.disk.read(COUNTER, Counter) as CounterState | undefined;
    // The file is behind after a full disk, until the next save.
    const isFileCurrent = journal.isCalm([diskName(node)], 0, journal.now, ["slowDisk"]);
    const labels = { get: state?.Label, subscriber: watcher.mirror?.Label, file: file?.Label ?? "" };
    if (labels.get === labels.subscriber && (labels.get === labels.file || !isFileCurrent)) return;
    journal.violate(6, "get, subscribers and the file agree", JSON.stringify(labels));
  }

  /** `faults` are the reasons given to the request that spoilt the counter's state, and to a reader after it. */
  onBadState(from: number, run: Run, faults: readonly (string | void)[]): void {
    const { journal } = this;
    const subjects = [COUNTER, nodeName(run.process.node), diskName(run.process.node)];
    if (run.doomedAt !== undefined || !journal.isCalm(subjects, from, journal.now, ["boot"])) return;
    if (run.interruptedAt !== undefined) journal.violate(6, "a reader cannot restart a service", run.name);
    if (faults[1] === undefined || faults.some((reason) => reason !== undefined && !reason.includes("Level"))) {
      journal.violate(6, "a bad state is blamed on its field", JSON.stringify(faults));
    }
  }

  /** Checks what must hold at any moment. */
  sample(): void {
    const { journal, world } = this;
    const { now } = journal;
    const { wheels } = world;
    const lapsesAt = wheels === undefined ? Infinity : wheels.effectAt! + wheels.hold!;
    if (
      now > lapsesAt + ROUNDING_MS &&
      journal.isCalm([nodeName(ROBOT)], lapsesAt, now, ["boot", "shutdown", "kill", "powerLoss"])
    ) {
      const isRestarting = journal.current.get(DRIVE)!.interruptedAt! > now - 600;
      if (!isRestarting) journal.violate(2, "a held command lapses", `The wheels turn for ${describe(wheels!)}`);
    }
    for (const { openLoops, endedAt, process, name } of journal.runs) {
      if (openLoops > 0 && endedAt! < now && process.isRunning)
        journal.violate(1, "loops end with their service", name);
    }
  }

  private checkDurability(): void {
    const { acknowledgedAdds, savedCount } = this;
    if (savedCount >= acknowledgedAdds) return;
    this.journal.violate(6, "an acknowledged change is on disk", `It has ${savedCount} of ${acknowledgedAdds} adds`);
  }

  /** Whether a command whose caller has gone was still on the way then, so that the link should have held it back. */
  private cameTooLate({ kind, goneAt = Infinity, sentAt }: Command, device: Run): boolean {
    const { journal } = this;
    const limit = (kind === "off" ? STALE_STOP_MS : PROMPT_MS) + 4 * this.world.scenario.latency;
    return journal.now > goneAt + limit && journal.isUp(device.path, sentAt, journal.now);
  }

  /** Whether a command's caller has been gone for so long that the device's node must know. */
  private isKnownToBeGone({ goneAt, sender }: Command, device: Run): boolean {
    const { journal } = this;
    if (goneAt === undefined) return false;
    if (sender.process === device.process) return true;
    const way = wayOf(sender.process.node, device.process.node);
    const since = journal.now - goneAt;
    if (journal.isCalm(way, goneAt, journal.now, ["kill", "shutdown", "reset", "boot"])) {
      return since > 4 * this.world.scenario.latency + 5;
    }
    const others = [
      "kill",
      "shutdown",
      "reset",
      "boot",
      "powerLoss",
      "halfOpen",
      "stall",
      "stallOneWay",
      "freeze",
    ] as const;
    return since > SILENCE_MS && journal.isCalm(way, goneAt, journal.now, others);
  }
}
