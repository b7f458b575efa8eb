/** Injects each kind of fault. Some come with requests of the operator's, whose outcome a promise decides. */
import { Counter, Heater } from "./contracts.js";
import { deadlock } from "./deadlock.js";
import { diskName, linkName, nodeName, Run } from "./journal.js";
import { follow } from "./pilot.js";
import { COUNTER, DRIVE, HEATER, ROBOT, type FaultKind, type FaultPlan } from "./scenario.js";
import type { SimulatedNode, World } from "./world.js";

/** A broken link stays disturbed until both ends have noticed and the caller has dialled again. */
const RELINK_MS = 6500;
export const SLOW_BYTES_PER_MS = 100;
const UPLOAD = new Uint8Array(400_000);
const BURST = 300;
const POISONS = ["\0", "a\u0001b", "\ud800", "\uffff", " a\r\nb\t", "]]>&<", "\u0085\u2028"];

type Inject = (world: World, fault: FaultPlan) => unknown;
const ignore = (): void => {};
const succeeds = (request: Promise<unknown>): Promise<boolean> =>
  request.then(
    () => true,
    () => false,
  );
const choose = <T>(choices: readonly T[], variant: number): T => choices[Math.floor(variant * choices.length)]!;

/** Runs `act` in a node's process, unless that is down or shutting down. */
function onNode(world: World, index: number, act: (node: SimulatedNode) => unknown): void {
  const node = world.nodes.get(index);
  node?.process.run(() => void (node.isClosing || act(node)));
}

/** Runs `act` for a service's run, if that has started and has not been told to end. */
function onRun(world: World, path: string, act: (run: Run, node: SimulatedNode) => unknown): void {
  onNode(world, world.nodeOf(path), (node) => {
    const run = world.journal.current.get(path);
    return run?.startedAt !== undefined && (run.doomedAt ?? run.interruptedAt) === undefined && act(run, node);
  });
}

function command(world: World, node: SimulatedNode, kind: "heat" | "off" | "note" | "soak"): Promise<boolean> {
  const heater = world.client(node, Heater, HEATER);
  return world.journal.send(node.operator, { kind, source: "operator" }, (Ticket) =>
    kind === "soak" ? heater.soak({ Ticket, Ms: 300 }) : heater[kind]({ Ticket }),
  );
}

function postNote(world: World, node: SimulatedNode): void {
  const order = { kind: "note", source: "operator", isOneWay: true } as const;
  void world.journal.send(node.operator, order, (Ticket) => world.client(node, Heater, HEATER).post.note({ Ticket }));
}

function disturbLink({ journal, network }: World, { kind, node, peer }: FaultPlan, ms: number) {
  journal.disturb(kind, linkName(node, peer), ms);
  return [network.route(node, peer), network.route(peer, node)];
}

const crash: Inject = (world, { service }) =>
  onRun(world, service, (run) => ((run.doomedAt = world.journal.now), run.throw()));

const stall: Inject = (world, fault) => {
  const routes = disturbLink(world, fault, fault.ms + (fault.ms > 2000 ? RELINK_MS : 200));
  for (const route of routes.slice(0, fault.kind === "stall" ? 2 : 1)) {
    route.stalledUntil = Math.max(route.stalledUntil, world.journal.now + fault.ms);
  }
};

const cut: Inject = (world, fault) => {
  const until = fault.kind === "halfOpen" ? "silentUntil" : "refusesUntil";
  for (const route of disturbLink(world, fault, fault.ms + RELINK_MS)) {
    route[until] = Math.max(route[until], world.journal.now + fault.ms);
  }
  world.network.cut(fault.node, fault.peer, fault.kind === "halfOpen");
};

function slowDown(world: World, fault: FaultPlan, ms: number): void {
  for (const route of disturbLink(world, fault, ms + 200)) {
    route.slowUntil = Math.max(route.slowUntil, world.journal.now + ms);
    route.slowBytesPerMs = SLOW_BYTES_PER_MS;
  }
}

const kill: Inject = (world, { kind, node: index, ms }) => {
  const node = world.nodes.get(index);
  if (node === undefined) return;
  world.journal.disturb(kind, nodeName(index), ms + RELINK_MS);
  world.kill(node, kind === "powerLoss");
  world.later(ms, () => world.boot(index));
};

const diskFault: Inject = (world, { kind, ms }) => {
  const condition = kind === "fullDisk" ? "full" : "slow";
  world.journal.disturb(kind, diskName(world.scenario.counterNode), ms + 2000);
  world.disk[condition]++;
  world.later(ms, () => world.disk[condition]--);
};

/** Has the operator beside the counter make a change, while a subscriber watches. Then compares all copies. */
function changeCounter(world: World, change: (counter: ReturnType<typeof counterOf>) => Promise<unknown>): void {
  if (world.journal.now < world.auditedUntil) return;
  onRun(world, COUNTER, async (_, node) => {
    const from = world.journal.now;
    const counter = counterOf(world, node);
    const watcher = new Run("a subscriber", "/", node.process);
    const subscription = counter.subscribe().subscribe({ next: (each) => follow(world, watcher, each), error: ignore });
    world.auditedUntil = from + 200;
    await node.process.delay(20);
    await change(counter).catch(ignore);
    await node.process.delay(30);
    const state = await counter.get().catch(ignore);
    subscription.unsubscribe();
    world.checker.onAudit(from, state, watcher);
  });
}

const counterOf = (world: World, node: SimulatedNode) => world.client(node, Counter, COUNTER);

async function shutDown(world: World, node: SimulatedNode, ms: number): Promise<void> {
  const { journal, checker } = world;
  const { process, runtime, peers } = node;
  const disturbance = journal.disturb("shutdown", nodeName(process.node), Infinity);
  const wereUp = [HEATER, DRIVE].filter((path) => journal.isUp(path, journal.now, journal.now));
  // The heater goes on taking stops for as long as it has an answer to give.
  if (process.node === ROBOT) void command(world, node, "soak");
  node.isClosing = true;
  for (const run of journal.runs) if (run.process === process) run.doomedAt ??= journal.now;
  const closing = runtime.close().then(() => peers.close());
  if (process.node === ROBOT) {
    process.setTimer(30, () => {
      checker.onShutdownBegun(disturbance.from, wereUp);
      for (const sender of world.nodes.values()) {
        if (!sender.process.isRunning || (sender.isClosing && sender !== node)) continue;
        const onRefusal = () => checker.onStopRefused(disturbance.from, wereUp, sender.process.node);
        void command(world, sender, "off").then((isTaken) => isTaken || onRefusal());
      }
    });
  }
  let isClosed = false;
  // A process that is frozen cannot close, so it gets its time again.
  for (let wasFrozen = true; wasFrozen && !isClosed;) {
    const from = journal.now;
    isClosed = await Promise.race([closing.then(() => true), process.delay(15_000).then(() => false)]);
    wasFrozen = !journal.isCalm([nodeName(process.node)], from, journal.now, ["boot", "shutdown"]);
  }
  disturbance.to = journal.now + ms + RELINK_MS;
  if (!isClosed) journal.violate(1, "a shutdown ends", `${nodeName(process.node)} has not closed in 15 s`);
  if (process.node === ROBOT && world.wheels !== undefined)
    journal.violate(3, "a shutdown stops the motors", "They turn");
  world.kill(node, false);
  world.later(ms, () => world.boot(process.node));
}

async function drop(world: World, node: SimulatedNode, path: string, ms: number): Promise<void> {
  const { journal } = world;
  const from = journal.now;
  const wasUp = journal.isUp(path, from, from);
  const accepted = path === HEATER ? [command(world, node, "note"), command(world, node, "note")] : [];
  if (path === HEATER) accepted.push(command(world, node, "soak"));
  node.dropped.add(path);
  node.failedStarts.delete(path);
  for (const run of journal.runs.filter((run) => run.path === path))
    [run.isDropped, run.doomedAt] = [true, run.doomedAt ?? from];
  const isDropped = await succeeds(node.runtime.client(node.services.get(path)!.contract, path).drop());
  if (isDropped) journal.end(journal.current.get(path));
  if (wasUp && (await Promise.all(accepted)).includes(false)) world.checker.onAcceptedWorkLost(from);
  world.later(ms, () => node.process.run(() => (node.dropped.delete(path), world.create(node, path))));
}

/** Leaves a one-way request and a stop in the heater's queue, and at times breaks the link that brought them. */
function queueBehindHang(world: World, fault: FaultPlan): void {
  onNode(world, fault.node, (node) => {
    postNote(world, node);
    void command(world, node, "off");
    if (fault.node === ROBOT || fault.variant < 0.5) return;
    world.later(300, () => cut(world, { ...fault, kind: "reset", peer: ROBOT, ms: 0 }));
  });
}

export const FAULTS: Record<FaultKind, Inject> = {
  throw: crash,
  break(world, fault) {
    world.brokenUntil.set(fault.service, world.journal.now + fault.ms);
    crash(world, fault);
  },
  hang(world, fault) {
    const { service, ms } = fault;
    // No handler of the drive waits while it holds the lock.
    const path = service === DRIVE ? HEATER : service;
    onRun(world, path, (run, { process, runtime, services }) => {
      run.hangs++;
      run.hang(ms);
      if (path === HEATER) process.setTimer(10, () => queueBehindHang(world, fault));
      // A service counts as blocked only if somebody suffers from it.
      process.setTimer(
        20,
        () => void runtime.client(services.get(path)!.contract, path).get({}, { timeout: ms }).catch(ignore),
      );
    });
  },
  drop: (world, { service, ms }) =>
    onNode(
      world,
      world.nodeOf(service),
      (node) => node.dropped.has(service) || world.track(node, drop(world, node, service, ms)),
    ),
  shutdown: (world, { node, ms }) => onNode(world, node, (node) => world.track(node, shutDown(world, node, ms))),
  kill,
  powerLoss: kill,
  freeze(world, { node, ms }) {
    world.journal.disturb("freeze", nodeName(node), ms + (ms > 2000 ? RELINK_MS : 200));
    world.nodes.get(node)?.process.freeze(ms);
  },
  slowLink: (world, fault) => slowDown(world, fault, fault.ms),
  stall,
  stallOneWay: stall,
  reset: cut,
  halfOpen: cut,
  upload(world, fault) {
    const from = fault.node === ROBOT ? fault.peer : fault.node;
    onNode(world, from, async (node) => {
      slowDown(world, { ...fault, node: from, peer: ROBOT }, UPLOAD.length / SLOW_BYTES_PER_MS + 1000);
      void world.client(node, Heater, HEATER).upload({ Data: UPLOAD }).catch(ignore);
      await node.process.delay(100 + fault.variant * 1000);
      if (node.isClosing) return;
      void command(world, node, "heat");
      void command(world, node, "off");
    });
  },
  burst: (world, fault) =>
    onNode(world, fault.node, (node) => {
      for (let i = 0; i < BURST; i++) postNote(world, node);
      void command(world, node, "heat");
      void command(world, node, "off");
    }),
  deadlock: (world, fault) => onNode(world, fault.node, (node) => world.track(node, deadlock(world, node, fault))),
  fullDisk: diskFault,
  slowDisk: diskFault,
  dateStep(world, { node, variant }) {
    const process = world.nodes.get(node)?.process;
    if (process !== undefined) process.dateOffset += choose([-86_400_000, -5000, 5000, 86_400_000], variant);
  },
  halfChange: (world, { at }) => changeCounter(world, (counter) => counter.label({ Text: `half ${at}`, Throws: true })),
  poison: (world, { variant }) => changeCounter(world, (counter) => counter.label({ Text: choose(POISONS, variant) })),
  badState: (world) =>
    changeCounter(world, async (counter) => {
      const from = world.journal.now;
      const run = world.journal.current.get(COUNTER)!;
      const disturbance = world.journal.disturb("badState", "the counter's state", Infinity);
      const outcomes = [counter.spoil({ IsSpoilt: true }), counter.get()].map((each) =>
        each.then(ignore, (fault: Error) => fault.message),
      );
      const reader = counter.subscribe().subscribe({ error: ignore });
      const mended = counter.spoil({ IsSpoilt: false }).catch(ignore);
      const faults = await Promise.all(outcomes);
      await mended;
      reader.unsubscribe();
      disturbance.to = world.journal.now;
      world.checker.onBadState(from, run, faults);
    }),
};
