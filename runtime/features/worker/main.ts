/** The entry point of a service's worker thread. It runs only that service, and asks its node for everything else. */
import path from "node:path";
import { setImmediate } from "node:timers/promises";
import { parentPort, workerData } from "node:worker_threads";
import { realClock } from "../../ccr/clock.js";
import { adopt } from "../../data/msgpack/fit.js";
import type { Call } from "../../dss/call/call.js";
import { Deadline } from "../../dss/call/deadline.js";
import type { Target } from "../../dss/call/target.js";
import type { Contract } from "../../dss/contract/contract.js";
import { asFault, Fault } from "../../dss/contract/fault.js";
import { localPath } from "../../dss/contract/path.js";
import { healthOf } from "../../dss/instance/health.js";
import type { Incarnation } from "../../dss/instance/incarnation.js";
import type { Instance } from "../../dss/instance/instance.js";
import { Runtime } from "../../dss/instance/runtime.js";
import type { LogSink } from "../../dss/service/log.js";
import { planOf } from "../../dss/service/plan.js";
import { isService, type Service, type CreateOptions } from "../../dss/service/service-types.js";
import type { StateStore } from "../../dss/service/state-store.js";
import { Importer } from "../../host/catalog/importer.js";
import { importOwn } from "../../host/catalog/own-package.js";
import { ServiceModule } from "../../host/catalog/service-module.js";
import { linkContextOf } from "../../link/acceptor.js";
import { Destination } from "../../link/caller.js";
import { Link } from "../../link/link.js";
import { PortChannel } from "../../link/port-channel.js";
import { RemoteFeed } from "../../link/remote-feed.js";
import { codeRoot } from "../../store/package-files.js";
import { CONTROL, commandTarget, commandSender, stackOf } from "./control.js";
import type { LockReport, LogMessage, NodeCommands, WorkerData, WorkerCommands } from "./control.js";
import { LogBacklog } from "./log-backlog.js";

const { dsshostLink, messagesRead, bytesRead, logCounters, origins, ...settings } = workerData as WorkerData;
let instance: Instance | undefined;
let store: StateStore | undefined;
let hasFailed = false;

class WorkerRuntime extends Runtime {
  override localPath(uri: string): string | undefined {
    const local = super.localPath(uri);
    return local !== undefined && this.registry.at(local) !== undefined ? local : undefined;
  }

  override async create<C extends Contract>(
    what: C | Service<C>,
    options: CreateOptions<C> | undefined,
    owner?: Incarnation,
    parent?: Call,
  ): Promise<{ contract: C; path: string }> {
    if (owner?.ended !== undefined) throw owner.ended;
    const contract = isService(what) ? what.contract : what;
    const named = Object.entries(options?.partners ?? {});
    const partners = Object.fromEntries(named.map(([name, to]) => [name, typeof to === "string" ? to : to.uri]));
    const body = { contractId: contract.id, options: { ...options, partners } };
    return { contract, path: (await sendCommand("create", body, parent, owner)) as string };
  }
}

const logBacklog = new LogBacklog(logCounters);
const log: LogSink = ({ error, ...entry }) => {
  // The node logs a failed start itself, and only once however often it is tried.
  if (instance?.status === "starting" && entry.message.startsWith(`${instance.path} failed to start`)) return;
  const message: LogMessage = { ...entry, stack: stackOf(error) };
  if (logBacklog.admit(message)) parentPort!.postMessage(message);
};

const runtime = new WorkerRuntime(
  {
    log,
    serviceFor: (id) => Promise.reject(new Fault("UnknownEntry", `The node has no service for ${id}`)),
    storeFor: () => store,
    remote,
    supervise: fail,
  },
  { ...settings, clock: realClock },
);
runtime.origins.push(...origins);

const control = commandTarget<WorkerCommands>({
  start,
  probe,
  stop,
  async flush() {
    while (link.callee!.feeds.size > 0) await setImmediate();
  },
  handOver: () => ({ state: instance?.incarnation.currentState() }),
});

dsshostLink.on("message", (bytes: Uint8Array) => {
  Atomics.add(messagesRead, 0, 1);
  Atomics.add(bytesRead, 0, BigInt(bytes.length));
});
const link: Link = new Link(new PortChannel(dsshostLink), {
  context: linkContextOf(runtime),
  peer: "the node",
  heartbeat: false,
  services: {
    target: (address, contractId) => (address === CONTROL ? control : runtime.target(address, contractId, false)),
    get closing() {
      return hasFailed;
    },
  },
  onEnd() {},
});
const sendCommand = commandSender<NodeCommands>(link.caller);
const node = { caller: link.caller, feeds: new Set<RemoteFeed>() };

function remote(uri: string, contractId: string | undefined): Target {
  const destination = new Destination(localPath(uri, origins) ?? uri, uri, contractId);
  return {
    uri,
    send: (call) => link.caller.send(call, destination),
    subscribe: (options, sink) => new RemoteFeed(node, destination, options, sink),
  };
}

async function load(file: string, contractId: string): Promise<Service> {
  const importer = new Importer({ root: runtime.root, mayCache: true });
  const isShipped = file.startsWith(codeRoot + path.sep);
  const module = new ServiceModule(file, isShipped ? importOwn : (each) => importer.import(each));
  await module.load();
  const service = module.serviceFor(contractId);
  if (service !== undefined) return service;
  const problem = module.failure ?? `${file} does not export it`;
  throw new Fault("OperationFailed", `A worker thread loads its service anew, and could not: ${problem}`);
}

async function start(given: WorkerCommands["start"], call: Call): Promise<void> {
  const { file, contractId, location, isShared, state, stored, ...options } = given;
  const service = await load(file, contractId);
  if (location !== undefined) {
    const save = async (state: unknown): Promise<void> => void (await sendCommand("save", { state: state as object }));
    store = { location, isShared, load: () => Promise.resolve(adopt(service.contract.state, stored ?? state)), save };
    store.onRefusal = (reason) => void sendCommand("saveRefused", { reason }).catch(() => {});
  }
  const resumed = stored && (adopt(service.contract.state, state) as object);
  instance = runtime.launch({ ...planOf(service, { ...options, state }), resumed });
  instance.firstStart!.parent = call;
  instance.incarnation.signal.addEventListener("abort", () => void sendCommand("interrupted", {}).catch(() => {}));
  await instance.started;
  runtime.registry.onListing(() => {
    if (!hasFailed && !runtime.closing) sendCommand("drop", {}).catch(() => {});
  });
}

function probe({ timedOutAgo }: WorkerCommands["probe"]): LockReport {
  if (instance === undefined) return { isHeld: false };
  const { mailbox } = instance;
  const now = realClock.elapsed();
  // A request that times out on the node arrives here as a cancellation, which the mailbox does not count.
  if (timedOutAgo !== undefined) mailbox.lastGiveUpAt = Math.max(mailbox.lastGiveUpAt ?? -Infinity, now - timedOutAgo);
  const { health, reason, at } = healthOf(instance);
  const blocked = health === "blocked" ? { reason: reason!, forMs: now - at } : undefined;
  return { isHeld: mailbox.holders.length > 0, blocked };
}

async function stop({ timeout, save, failure }: WorkerCommands["stop"]): Promise<{ failure: string | undefined }> {
  // `runtime.close` would request the `failSafe` operations, which the proxy has done already.
  runtime.closing = true;
  runtime.savesOnStop = save;
  hasFailed ||= failure !== undefined;
  const fault = failure === undefined ? undefined : new Fault("OperationCancelled", failure);
  await instance?.stop(new Deadline(realClock, timeout), fault);
  return { failure: instance?.saver?.lastFailure };
}

/** Reports a failure and stops the service. The node decides whether to restart it, and does so in a new thread. */
function fail(task: string, error: unknown): void {
  if (hasFailed) return;
  hasFailed = true;
  const { reason, cause } = asFault(error);
  sendCommand("fail", { task, reason, stack: stackOf(cause) }).catch(() => {});
  const interrupted = new Fault("OperationCancelled", `${instance?.path} is restarting. ${reason}`);
  void instance?.stop(new Deadline(realClock, runtime.stopTimeout), interrupted);
}

process.on("uncaughtException", (error) => fail("the worker thread", error));
// Closing the link sends the one-way requests that were made just before `process.exit`.
process.on("exit", (code) => void link.close(`it exited with code ${code}`));
