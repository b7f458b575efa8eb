/** One worker thread, as its node sees it. The thread lasts for one incarnation of its service. */
import { MessageChannel, Worker } from "node:worker_threads";
import { adopt } from "../../data/msgpack/fit.js";
import { ownTask } from "../../dss/call/call.js";
import type { Target } from "../../dss/call/target.js";
import { Fault } from "../../dss/contract/fault.js";
import type { Incarnation } from "../../dss/instance/incarnation.js";
import { linkContextOf } from "../../link/acceptor.js";
import { ALLOW_ALL } from "../../link/grant.js";
import { Link } from "../../link/link.js";
import { PortChannel } from "../../link/port-channel.js";
import { builtFile } from "../../store/package-files.js";
import { CONTROL, errorWith, commandTarget, commandSender } from "./control.js";
import type { LogMessage, NodeCommands, SendCommand, WorkerData, WorkerCommands } from "./control.js";

const ENTRY = builtFile("runtime/features/worker/main.js");

export class Thread {
  readonly link: Link;
  readonly sendCommand: SendCommand<WorkerCommands>;
  /** Rejects if the thread ends before its link opens. */
  readonly opened: Promise<void>;
  private readonly worker: Worker;

  constructor(private readonly incarnation: Incarnation) {
    const { runtime, path } = incarnation.instance;
    const { port1, port2 } = new MessageChannel();
    const { root, seed, origins, watchdog } = runtime;
    const workerData: WorkerData = { dsshostLink: port2, root, seed, origins, requestTimeout: watchdog.defaultTimeout };
    this.worker = new Worker(ENTRY, { workerData, transferList: [port2], name: path })
      .on("message", ({ stack, ...entry }: LogMessage) => {
        runtime.host.log({ ...entry, error: errorWith(entry.message, stack) });
      })
      .on("error", (error) => this.onCrash(error))
      .on("exit", (code) => this.onCrash(new Fault("OperationFailed", `it exited with code ${code}`)));

    const control = this.control();
    let opening!: { resolve(): void; reject(fault: Fault): void };
    this.opened = new Promise((resolve, reject) => (opening = { resolve, reject }));
    this.link = new Link(new PortChannel(port1), {
      context: linkContextOf(runtime),
      peer: `the worker of ${path}`,
      heartbeat: false,
      admit: (token) => ALLOW_ALL.admit(token),
      services: { closing: false, target: (to, contractId) => (to === CONTROL ? control : this.use(to, contractId)) },
      onOpen: () => opening.resolve(),
      onEnd: ({ reason }) => {
        opening.reject(new Fault("OperationFailed", reason));
        incarnation.instance.fail(incarnation, "the worker thread", new Fault("OperationFailed", reason));
      },
    });
    this.sendCommand = commandSender(this.link.caller);
  }

  /** Terminates the thread, even in the middle of an endless loop. */
  async terminate(): Promise<void> {
    void this.link.close("the worker thread was ended");
    await this.worker.terminate();
  }

  private onCrash(error: Error): void {
    if (this.link.state === "ended") return;
    // Fail the instance before closing the link, so that its requests fault as those of any restarting service do.
    this.incarnation.instance.fail(this.incarnation, "the worker thread", error);
    void this.link.close(`the worker thread failed: ${error.message}`, "lost");
  }

  private use(uri: string, contractId: string | undefined): Target {
    const { instance } = this.incarnation;
    const local = instance.runtime.localPath(uri);
    if (local !== undefined) (instance.uses ??= new Set()).add(local);
    return instance.runtime.target(uri, contractId, false);
  }

  private control(): Target {
    const { incarnation } = this;
    const { instance } = incarnation;
    const { runtime, definition } = instance;
    return commandTarget<NodeCommands>({
      save: ({ state }) => instance.saver!.save(adopt(definition.contract.state, state)),
      async create({ contractId, options }, call) {
        return (await runtime.create(await runtime.serviceFor(contractId), options, incarnation, call)).path;
      },
      fail({ task, reason, stack }) {
        instance.fail(incarnation, task, errorWith(reason, stack) ?? new Fault("OperationFailed", reason));
      },
      drop: () => instance.drop(ownTask(() => {})),
    });
  }
}
