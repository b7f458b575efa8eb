/** The nodes of one history, and an operator who boots them and creates their services as a manifest would. */
import type { Client, Contract, Service } from "dsshost";
import { VirtualClock } from "../../runtime/ccr/virtual-clock.js";
import { Fault } from "../../runtime/dss/contract/fault.js";
import { Runtime } from "../../runtime/dss/instance/runtime.js";
import { planOf } from "../../runtime/dss/service/plan.js";
import { Peers } from "../../runtime/host/peers.js";
import { StartRetry } from "../../runtime/host/start-retry.js";
import { Checker } from "./checker.js";
import { Counter } from "./contracts.js";
import { counterService, driveService, heaterService } from "./devices.js";
import { Disk } from "./disk.js";
import { Journal, nodeName, Run, type Command } from "./journal.js";
import { Network } from "./network.js";
import { pilotService } from "./pilot.js";
import { Process } from "./process.js";
import { COUNTER, Dice, DRIVE, HEATER, ROBOT, type Scenario } from "./scenario.js";

export interface SimulatedNode {
  readonly process: Process;
  readonly runtime: Runtime;
  readonly peers: Peers;
  readonly services: ReadonlyMap<string, Service>;
  /** The sender of the commands that the node's embedding program gives. */
  readonly operator: Run;
  /** The paths whose first start has failed, with the time. */
  readonly failedStarts: Map<string, number>;
  /** The paths that the operator has dropped and not yet created again. */
  readonly dropped: Set<string>;
  isClosing: boolean;
}

export const originOf = (node: number): string => `dssp.tcp://node${node}.invalid:1`;

export class World {
  readonly time: VirtualClock;
  readonly dice: Dice;
  readonly journal: Journal;
  readonly checker: Checker;
  readonly network: Network;
  readonly disk: Disk;
  /** The nodes that are up. */
  readonly nodes = new Map<number, SimulatedNode>();
  /** Until when each service's `start` throws, as it would while a device is away. */
  readonly brokenUntil = new Map<string, number>();
  /** The command that the wheels are turning for. */
  wheels: Command | undefined = undefined;
  wheelsStoppedAt = -1;
  heaterOffAt = -1;
  /** Stops the pilots from counting, so that the counter's copies can be compared. */
  isQuiet = false;
  /** Until when a change of the counter's label is being followed, so that no other may begin. */
  auditedUntil = 0;
  /** The steps of faults that are still to come, each with the process that it needs, if any. */
  private readonly unfinished = new Set<{ process?: Process }>();

  constructor(readonly scenario: Scenario) {
    this.time = new VirtualClock({ seed: scenario.seed });
    this.dice = new Dice(`world ${scenario.seed}`);
    this.journal = new Journal(this.time);
    this.checker = new Checker(this);
    this.network = new Network(this.time, scenario.latency, (from, to) => this.checker.onHangUp(from, to));
    this.disk = new Disk((state, refusal) => this.checker.onWrite(state, refusal));
  }

  /** Whether every fault has been injected and undone. */
  get areFaultsOver(): boolean {
    return [...this.unfinished].every(({ process }) => process?.isDead);
  }

  /** Plans a step of a fault. */
  later(ms: number, step: () => unknown): void {
    const entry = {};
    this.unfinished.add(entry);
    this.time.setTimer(ms, () => (this.unfinished.delete(entry), step()));
  }

  /** Notes a step of a fault that a node is carrying out. */
  track({ process }: SimulatedNode, step: Promise<void>): void {
    const entry = { process };
    this.unfinished.add(entry);
    void step.then(() => this.unfinished.delete(entry));
  }

  nodeOf(path: string): number {
    const { pilots, counterNode } = this.scenario;
    return path === COUNTER ? counterNode : (pilots.find((pilot) => pilot.path === path)?.node ?? ROBOT);
  }

  client<C extends Contract>({ runtime, process }: SimulatedNode, contract: C, path: string): Client<C> {
    return runtime.client(contract, this.uriOf(path, process.node));
  }

  boot(index: number): void {
    const { journal, network, dice } = this;
    for (const each of journal.disturbances) {
      // A node that was killed in the middle of its shutdown never said when that ended.
      if (each.subject === nodeName(index) && each.to === Infinity) each.to = journal.now;
    }
    const process = new Process(index, this.time, dice);
    const runtime: Runtime = new Runtime(
      {
        log: ({ level, source, message }) => journal.note(`${nodeName(index)} logs ${level} ${source}: ${message}`),
        serviceFor: (id) => Promise.reject(new Fault("UnknownEntry", `${id} is not installed`)),
        remote: (uri, contractId, fromOutside) => peers.target(uri, contractId, fromOutside),
        storeFor: (_, path) => (path === COUNTER ? this.disk.store(process, path, Counter) : undefined),
      },
      { clock: process, seed: dice.uuid(), root: "/" },
    );
    const peers: Peers = new Peers(runtime);
    new StartRetry(runtime);
    const dial = (origin: string) => network.dial(process, Number(/node(\d)/.exec(origin)![1]));
    network.listeners.set(index, { process, accept: peers.simulate(dial, () => dice.next()) });
    const services = new Map<string, Service>();
    if (index === ROBOT) services.set(HEATER, heaterService(this, process)).set(DRIVE, driveService(this, process));
    if (index === this.scenario.counterNode) services.set(COUNTER, counterService(this, process));
    for (const plan of this.scenario.pilots) {
      if (plan.node === index) services.set(plan.path, pilotService(this, process, plan));
    }
    const operator = new Run(`the operator of ${nodeName(index)}`, "/", process);
    const failedStarts = new Map<string, number>();
    const node = {
      process,
      runtime,
      peers,
      services,
      operator,
      failedStarts,
      dropped: new Set<string>(),
      isClosing: false,
    };
    this.nodes.set(index, node);
    journal.note(`${nodeName(index)} boots`);
    for (const path of services.keys()) this.create(node, path);
  }

  create(node: SimulatedNode, path: string): void {
    const { runtime, process, failedStarts, dropped } = node;
    if (node.isClosing || dropped.has(path) || runtime.registry.at(path) !== undefined) return;
    const uriOf = (path: string): string => this.uriOf(path, process.node);
    const partners = { Heater: uriOf(HEATER), Drive: uriOf(DRIVE), Counter: uriOf(COUNTER) };
    const plan = planOf(node.services.get(path)!, { path, ...(path.startsWith("/pilot") && { partners }) });
    failedStarts.delete(path);
    runtime.launch({ ...plan, origin: "the manifest", retriesStart: true }).started.catch(() => {
      if (!dropped.has(path) && !node.isClosing) failedStarts.set(path, this.journal.now);
    });
  }

  /** Ends a node's process at once. The motors lose their power with it. */
  kill({ process, operator }: SimulatedNode, isSilent: boolean): void {
    process.isDead = true;
    this.nodes.delete(process.node);
    this.network.release(process, isSilent);
    if (process.node === ROBOT) this.wheels = undefined;
    for (const run of [operator, ...this.journal.runs]) if (run.process === process) this.journal.end(run);
  }

  private uriOf(path: string, from: number): string {
    return this.nodeOf(path) === from ? path : originOf(this.nodeOf(path)) + path;
  }
}
