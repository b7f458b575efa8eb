/** Checks, at the end of a history, that each request which no fault hindered has arrived in time. */
import { SLOW, wayOf } from "./checker.js";
import { SLOW_BYTES_PER_MS } from "./faults.js";
import { describe, linkName, nodeName, type Command } from "./journal.js";
import { HEATER, ROBOT } from "./scenario.js";
import type { World } from "./world.js";

/** The most bytes that may be ahead of a stop on a link that has just become slow. */
const AHEAD_OF_STOP = 96 * 1024;
/** The longest pause between two looks for a partner that a starting service waits for. */
const LOOK_AGAIN_MS = 2000;

/** The time to open a link and to send a request over it. */
const transitOf = ({ scenario }: World): number => 10 * scenario.latency + 20;

/** Whether a command may have to stay behind those of a `start`, which wait for a partner that was away until lately. */
function mayWaitForStart(world: World, { sender, sentAt, ticket }: Command): boolean {
  const { journal } = world;
  const from = sentAt - LOOK_AGAIN_MS - transitOf(world);
  const isPending = (other: Command): boolean =>
    other.isFromStart &&
    other.sender.path === sender.path &&
    other.ticket < ticket &&
    (other.effectAt ?? Infinity) > sentAt;
  const wasThere = journal.wasRunning(HEATER, from, sentAt);
  if (wasThere && journal.isCalm(wayOf(sender.process.node, ROBOT), from, sentAt, SLOW)) return false;
  return sender.process.node !== ROBOT && [...journal.commands.values()].some(isPending);
}

function checkStop(world: World, command: Command): void {
  const { journal, scenario } = world;
  const { source, sender, sentAt, effectAt = Infinity, goneAt = Infinity } = command;
  const way = wayOf(sender.process.node, ROBOT);
  const isSlow = !journal.isCalm([linkName(sender.process.node, ROBOT)], sentAt, sentAt + 200);
  const dueAt = sentAt + scenario.heaterMs + transitOf(world) + (isSlow ? AHEAD_OF_STOP / SLOW_BYTES_PER_MS : 0);
  if (effectAt <= dueAt || dueAt >= journal.now || !journal.isUp(HEATER, sentAt, dueAt)) return;
  // A task that unwinds may wait for only half a second, and a node that closes for one.
  if (isSlow && (goneAt < dueAt || !journal.isCalm(way, sentAt, dueAt, SLOW))) return;
  if (!journal.isCalm(way, sentAt, dueAt, [...SLOW, "shutdown"])) return;
  if (source === "operator" ? sender.endedAt! <= dueAt : mayWaitForStart(world, command)) return;
  journal.violate(source === "operator" ? 3 : 1, "a stop gets through", `${describe(command)} was due by ${dueAt}`);
}

/** The command has had no effect. */
function checkOneWay(world: World, command: Command): void {
  const { journal } = world;
  const { sender, sentAt, deadline } = command;
  const dueAt = Math.min(journal.now, deadline - 100);
  const hasArrived = journal.isCalm(wayOf(sender.process.node, ROBOT), sentAt, sentAt + transitOf(world));
  const hadItsTurn = journal.disturbances.every(({ subject, to }) => subject !== HEATER || to < dueAt - 100);
  if (hasArrived && hadItsTurn && journal.isCalm([nodeName(ROBOT)], sentAt, dueAt)) {
    if (journal.wasRunning(HEATER, sentAt, dueAt)) journal.violate(1, "a one-way request arrives", describe(command));
  }
}

/** The command has had no effect. The heater's node may have booted after the sender's. */
function checkFromStart({ journal }: World, command: Command): void {
  const { sender, sentAt } = command;
  const dueAt = sentAt + 5000;
  const isHeaterLost = journal.runs.some((run) => run.path === HEATER && (run.doomedAt ?? run.interruptedAt)! <= dueAt);
  const isCalm = journal.isCalm([...wayOf(sender.process.node, ROBOT), HEATER], sentAt, dueAt, ["boot"]);
  if (dueAt >= journal.now || isHeaterLost || !isCalm) return;
  journal.violate(4, "a request made during start is not lost", describe(command));
}

export function checkArrivals(world: World): void {
  for (const command of world.journal.commands.values()) {
    const { kind, source, isZombie, isOneWay, effectAt } = command;
    if (kind === "off" && !isZombie) checkStop(world, command);
    if (kind !== "note" || !isOneWay || effectAt !== undefined) continue;
    (source === "greet" ? checkFromStart : checkOneWay)(world, command);
  }
}
