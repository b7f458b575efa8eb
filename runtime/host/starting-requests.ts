/**
 * Lets either node start first. A request that a service's `start` makes of another node is held back, up to its
 * timeout, until a lookup finds the service there. Only the lookup is ever repeated.
 */
import type { Cancellable } from "../ccr/clock.js";
import { Call } from "../dss/call/call.js";
import type { Target } from "../dss/call/target.js";
import { Fault } from "../dss/contract/fault.js";
import type { Incarnation } from "../dss/instance/incarnation.js";
import type { Instance } from "../dss/instance/instance.js";
import type { Runtime } from "../dss/instance/runtime.js";
import type { Job } from "../dss/service/definition.js";
import type { Log } from "../dss/service/log.js";
import { linkContextOf } from "../link/acceptor.js";
import { backOff } from "../link/back-off.js";
import { UnsentRequests } from "../link/unsent-requests.js";
import { PRESENCE_LOOKUP } from "../link/untyped.js";

const threadSenders = new WeakMap<Call, Incarnation>();
const senderOf = (call: Call): Incarnation | undefined =>
  (call.scope as Incarnation | undefined) ?? threadSenders.get(call);

/** Marks the requests to a target as those of an incarnation that runs in a worker thread, whose calls have no scope. */
export const sentBy = (incarnation: Incarnation, target: Target): Target => ({
  uri: target.uri,
  send: (call) => (threadSenders.set(call, incarnation), target.send(call)),
  subscribe: (options, sink) => target.subscribe(options, sink),
});

function isMadeByStart(call: Call): boolean {
  // No task waits for a one-way request, so only its sender tells.
  const sender = senderOf(call);
  if (call.isOneWay && sender?.isStarting) return true;
  for (let task = call.parent; task !== undefined; task = task.parent) {
    const job = task.job as Job | undefined;
    // A client that `start` has captured names that task for as long as it lives.
    if (job?.name === "start" && job.operation === undefined) return !task.settled;
  }
  return false;
}

interface Wait {
  /** In the order in which they were made, each with how to send it. */
  readonly calls: UnsentRequests<(call: Call) => void>;
  /** The services whose `start` has made a request. Their later requests wait as long as that does. */
  readonly senders: Set<Instance>;
  /** The requests of other senders. They keep their place, but fail with the next lookup that fails. */
  readonly impatient: Set<Call>;
  /** Set during the pause between two lookups. */
  lookNow: (() => void) | undefined;
  problem: string | undefined;
}

export class StartingRequests {
  private readonly waits = new Map<string, Wait>();

  constructor(
    private readonly runtime: Runtime,
    private readonly log: Log,
  ) {}

  /** Whether a request must be added. Later requests must too, or a command that waits would run after a stop. */
  holds(call: Call, uri: string): boolean {
    return this.waits.has(uri) || isMadeByStart(call);
  }

  add(call: Call, uri: string, send: (call: Call) => void): void {
    const known = this.waits.get(uri);
    const wait: Wait = known ?? {
      calls: new UnsentRequests(uri),
      senders: new Set(),
      impatient: new Set(),
      lookNow: undefined,
      problem: undefined,
    };
    let limit: Cancellable | undefined;
    if (!wait.calls.add(call, (call) => (limit?.cancel(), send(call)))) return;
    // An action has no deadline, but it must not begin long after it was asked for.
    if (call.operation.verb === "action" && call.dueAt === Infinity) {
      const giveUp = (): void =>
        call.abandon(new Fault("ResponseTimeout", `${call.label} did not begin in time: ${call.owner!.delay(call)}`));
      limit = this.runtime.clock.setTimer(this.runtime.watchdog.defaultTimeout, giveUp);
    }
    const sender = senderOf(call);
    const isPatient = isMadeByStart(call) || (sender !== undefined && wait.senders.has(sender.instance));
    if (!isPatient) wait.impatient.add(call);
    else if (sender !== undefined) wait.senders.add(sender.instance);
    call.owner = {
      label: () => `${uri} ${call.operation.name}`,
      delay: () => `it was never sent, as that service has not come${wait.problem ? `. ${wait.problem}` : ""}`,
      abandon: () => (limit?.cancel(), wait.calls.delete(call), wait.impatient.delete(call)),
    };
    if (known !== undefined) return isPatient ? undefined : wait.lookNow?.();
    this.waits.set(uri, wait);
    this.look(uri, wait, 0);
  }

  private look(uri: string, wait: Wait, failures: number): void {
    const [first] = wait.calls;
    const release = (): void => {
      this.waits.delete(uri);
      for (const [call, send] of wait.calls) send(call);
    };
    if (first === undefined || this.runtime.closing) return release();
    const asking = new Set(wait.impatient);
    const lookup = new Call(PRESENCE_LOOKUP, release, ({ subcode, reason }: Fault) => {
      if (subcode !== "DestinationUnreachable" || this.runtime.closing) return release();
      if (failures === 0) this.log.warning(`A service that is starting waits for ${uri}`);
      wait.problem = reason;
      // A node that shuts down refuses the lookup, but still takes a stop.
      for (const [call, send] of reason.endsWith("is shutting down") ? [...wait.calls] : []) {
        if (!wait.impatient.delete(call)) continue;
        wait.calls.delete(call);
        send(call);
        asking.delete(call);
      }
      for (const call of asking) call.abandon(new Fault(subcode, `${call.label} was not sent. ${reason}`));
      if (wait.impatient.size > 0) return this.look(uri, wait, failures + 1);
      const { closeSignal } = this.runtime;
      const again = (): void => {
        timer.cancel();
        wait.lookNow = undefined;
        closeSignal.removeEventListener("abort", again);
        this.look(uri, wait, failures + 1);
      };
      const { clock, random } = linkContextOf(this.runtime);
      const timer = clock.setTimer(backOff(failures, random), again);
      closeSignal.addEventListener("abort", again);
      wait.lookNow = again;
    });
    const [call, send] = first;
    lookup.body = {};
    lookup.parent = call;
    this.runtime.watchdog.watch(lookup);
    send(lookup);
  }
}
