/** One worker thread, as its node sees it. The thread lasts for one incarnation of its service. */
import { setTimeout } from "node:timers/promises";
import { MessageChannel, receiveMessageOnPort, Worker, type MessagePort } from "node:worker_threads";
import { adopt } from "../../data/msgpack/fit.js";
import { ownTask } from "../../dss/call/call.js";
import type { Deadline } from "../../dss/call/deadline.js";
import type { Target } from "../../dss/call/target.js";
import { Fault } from "../../dss/contract/fault.js";
import { Incarnation } from "../../dss/instance/incarnation.js";
import { STOP_GRACE_MS, UNWIND_MS } from "../../dss/instance/lifecycle/ending.js";
import { SAVE_GRACE_MS } from "../../dss/instance/lifecycle/teardown.js";
import { defaultQueueBytes, formatBytes } from "../../dss/queue/byte-budget.js";
import { sentBy } from "../../host/starting-requests.js";
import { linkContextOf } from "../../link/acceptor.js";
import { ALLOW_ALL } from "../../link/grant.js";
import { Link } from "../../link/link.js";
import { PortChannel } from "../../link/port-channel.js";
import { LIMIT } from "../../link/protocol.js";
import { builtFile } from "../../store/package-files.js";
import { CONTROL, errorWith, commandTarget, commandSender } from "./control.js";
import type { LogMessage, NodeCommands, SendCommand, WorkerData, WorkerCommands } from "./control.js";
import { fencedTarget } from "./fenced-route.js";
import { Liveness } from "./liveness.js";
import { LogBacklog } from "./log-backlog.js";

const ENTRY = builtFile("runtime/features/worker/main.js");

/**
 * The most by which a thread's own steps may outlast the deadline: the grace of its two drains and of `stop`, the
 * unwinding, and the last save. Deferred answers get no time beyond the deadline.
 */
const OVERRUN_MS = 3 * STOP_GRACE_MS + UNWIND_MS + SAVE_GRACE_MS;
const OVERRUN_CHECK_MS = 50;

export class Thread {
  readonly link: Link;
  readonly sendCommand: SendCommand<WorkerCommands>;
  /** Rejects if the thread ends before its link opens. */
  readonly opened: Promise<void>;
  readonly liveness: Liveness;
  private readonly worker: Worker;
  private readonly port: MessagePort;
  private readonly channel: PortChannel;
  private readonly bytesRead = new BigInt64Array(new SharedArrayBuffer(8));
  private readonly logBacklog = new LogBacklog();
  /** Owns the services that the thread creates. It lasts until the thread ends, as `stop` may create one too. */
  private readonly owner: Incarnation;
  /** A singleton's fence. It is lifted once the thread is interrupted, for the sake of `finally` blocks and `stop`. */
  private fence: (() => Fault | undefined) | undefined;
  private hasEnded = false;

  constructor(private readonly incarnation: Incarnation) {
    const { instance } = incarnation;
    const { runtime, path } = instance;
    const { port1, port2 } = new MessageChannel();
    const { root, seed, origins, watchdog } = runtime;
    const messagesRead = new Int32Array(new SharedArrayBuffer(4));
    const settings = { root, seed, origins, requestTimeout: watchdog.defaultTimeout };
    const counters = { messagesRead, bytesRead: this.bytesRead, logCounters: this.logBacklog.counters };
    const workerData: WorkerData = { dsshostLink: port2, ...counters, ...settings };
    this.port = port1;
    this.channel = new PortChannel(port1);
    this.fence = instance.fence;
    this.owner = Object.assign(new Incarnation(instance), { children: (incarnation.children ??= new Set()) });
    this.worker = new Worker(ENTRY, { workerData, transferList: [port2], name: path })
      .on("message", (message: LogMessage) => this.onLog(message))
      .on("error", (error) => this.onCrash(error))
      .on("exit", (code) => this.onCrash(new Fault("OperationFailed", `it exited with code ${code}`)));

    const control = this.control();
    let opening!: { resolve(): void; reject(fault: Fault): void };
    this.opened = new Promise((resolve, reject) => (opening = { resolve, reject }));
    this.link = new Link(this.channel, {
      context: linkContextOf(runtime),
      // The name begins with the path, since a failed service keeps only the subscriptions of this node's services.
      peer: `${path}'s worker`,
      heartbeat: false,
      admit: (token) => ALLOW_ALL.admit(token),
      services: { closing: false, target: (to, contractId) => (to === CONTROL ? control : this.use(to, contractId)) },
      onOpen: () => opening.resolve(),
      onEnd: ({ reason }) => {
        opening.reject(new Fault("OperationFailed", reason));
        this.onEnd(new Fault("OperationFailed", reason));
      },
    });
    this.sendCommand = commandSender(this.link.caller);
    const { lockTimeout } = instance.definition.options;
    const onLockTimeout = (): void => {
      const reason = `it did not respond for longer than the lockTimeout of ${lockTimeout! / 1000} s`;
      this.onCrash(new Fault("ResponseTimeout", reason));
      void this.worker.terminate();
    };
    this.liveness = new Liveness({ messagesRead, sendCommand: this.sendCommand, lockTimeout, onLockTimeout });
  }

  /**
   * Resolves to true if `work` of the thread finishes in time. After the deadline, the thread keeps its grace periods for
   * as long as it responds.
   */
  async allows(work: Promise<unknown>, deadline: Deadline): Promise<boolean> {
    if (await deadline.allows(work)) return true;
    const done = work.then(() => true);
    for (let waited = 0; waited < OVERRUN_MS; waited += OVERRUN_CHECK_MS) {
      this.liveness.probe();
      if (await Promise.race([done, setTimeout(OVERRUN_CHECK_MS, false)])) return true;
      if (waited >= STOP_GRACE_MS && this.liveness.silentFor >= STOP_GRACE_MS) break;
    }
    return false;
  }

  /**
   * Throws a fault if the thread has left too much unread. A request that has timed out frees its place in the proxy's
   * queue, but stays in the port. A request that overtakes has twice the room.
   */
  checkRoom(overtakes: boolean): void {
    const unread = this.channel.written - Number(Atomics.load(this.bytesRead, 0));
    if (unread <= LIMIT.backlogBytes) return;
    const { path, definition } = this.incarnation.instance;
    const limit = LIMIT.backlogBytes + (definition.options.queueBytes ?? defaultQueueBytes());
    if (unread <= (overtakes ? 2 * limit : limit)) return;
    throw new Fault("InsufficientResources", `The worker thread of ${path} has left ${formatBytes(unread)} unread`);
  }

  /** Lets the thread's open requests outlive it. After its own ending, only one-way ones and those of `stop` are left. */
  detachRequests(): void {
    this.link.callee?.calls.clear();
  }

  /** Terminates the thread, even in the middle of an endless loop. */
  async terminate(): Promise<void> {
    this.hasEnded = true;
    void this.link.close("the worker thread was ended");
    await this.worker.terminate();
  }

  private onLog(message: LogMessage): void {
    const { runtime, log } = this.incarnation.instance;
    const { stack, ...entry } = message;
    runtime.host.log({ ...entry, error: errorWith(entry.message, stack) });
    const dropped = this.logBacklog.release(message);
    if (dropped === 0) return;
    log.warning(`The log dropped ${dropped} ${dropped === 1 ? "line" : "lines"}, as the worker thread wrote too fast`);
  }

  private onCrash(error: Error): void {
    // The news of a crash can overtake what the thread sent before it.
    for (let last; (last = receiveMessageOnPort(this.port));) this.port.emit("message", last.message);
    // Fail the instance before closing the link, so that its requests fault as those of any restarting service do.
    this.onEnd(error);
    void this.link.close(`the worker thread failed: ${error.message}`, "lost");
  }

  private onEnd(error: Error): void {
    const { incarnation, hasEnded } = this;
    this.hasEnded = true;
    this.liveness.stop();
    this.owner.close(new Fault("OperationCancelled", `${incarnation.path} has stopped`));
    if (!hasEnded) incarnation.instance.fail(incarnation, "the worker thread", error);
  }

  private use(uri: string, contractId: string | undefined): Target {
    const { instance } = this.incarnation;
    const local = instance.runtime.localPath(uri);
    if (local !== undefined) (instance.uses ??= new Set()).add(local);
    const target =
      this.fence === undefined
        ? instance.runtime.target(uri, contractId, false)
        : fencedTarget(instance.runtime, uri, contractId, () => this.fence?.());
    return local === undefined ? sentBy(this.incarnation, target) : target;
  }

  private control(): Target {
    const { incarnation, owner } = this;
    const { instance } = incarnation;
    const { runtime, definition } = instance;
    return commandTarget<NodeCommands>({
      saveRefused: ({ reason }) => instance.saver!.noteFailure(new Fault("OperationFailed", reason), true),
      save: ({ state }) => instance.saver!.save(adopt(definition.saved.type, state)),
      async create({ contractId, options }, call) {
        return (await runtime.create(await runtime.serviceFor(contractId), options, owner, call)).path;
      },
      fail({ task, reason, stack }) {
        instance.fail(incarnation, task, errorWith(reason, stack) ?? new Fault("OperationFailed", reason));
      },
      interrupted: () => (this.fence = undefined),
      drop: () => instance.drop(ownTask(() => {})),
    });
  }
}
