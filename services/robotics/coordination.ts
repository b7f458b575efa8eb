/** Requests that carry the same ActuatorCoordination header take effect together, or not at all. */
import { Fault, type Cancellable, type Self } from "dsshost";
import type { ActuatorCoordination } from "dsshost/contracts";
import { headerOf } from "./drive/hold.js";

const HEADER = "ActuatorCoordination";
const GATHER_MS = 500;

export const coordinationHeaders = (coordination: ActuatorCoordination): Record<string, string> => ({
  [HEADER]: JSON.stringify(coordination),
});

function coordinationOf(headers: Self["headers"]): ActuatorCoordination | undefined {
  const text = headerOf(headers, HEADER);
  if (text === undefined) return undefined;
  try {
    const { Count = 2, RequestId } = JSON.parse(text) as Partial<ActuatorCoordination>;
    if (Number.isInteger(Count) && Count >= 1 && typeof RequestId === "string") return { Count, RequestId };
  } catch {
    // Refused below, like any other wrong value.
  }
  throw new Fault("MessageNotSupported", `The header ${HEADER} is JSON with a RequestId and a Count, not ${text}`);
}

interface Group<Key> {
  readonly settings: Map<Key, number>;
  readonly members: { resolve(outcome: unknown): void; reject(fault: Fault): void }[];
  readonly timer: Cancellable;
}

interface CoordinatedSelf extends Pick<Self, "headers">, Partial<Pick<Self, "signal">> {
  after(ms: number, task: () => unknown): Cancellable;
}

/** Gathers the requests of each group, for a service that drives several actuators. Keep one in its locals. */
export class Coordinator<Key> {
  private readonly groups = new Map<string, Group<Key>>();

  /**
   * Calls `apply` at once for a request without the header, and otherwise in the task of its group's last request,
   * with the settings of all. Return the result through `self.defer`.
   */
  gather(
    self: CoordinatedSelf,
    settings: ReadonlyMap<Key, number>,
    apply: (settings: ReadonlyMap<Key, number>) => unknown,
  ): Promise<unknown> {
    const coordination = coordinationOf(self.headers);
    this.cancel([...settings.keys()], coordination?.RequestId);
    if (coordination === undefined) return Promise.resolve(apply(settings));

    const { RequestId, Count } = coordination;
    const group = this.groups.get(RequestId) ?? this.open(self, coordination);
    for (const [key, value] of settings) group.settings.set(key, value);
    const answer = new Promise((resolve, reject) => group.members.push({ resolve, reject }));
    self.signal?.addEventListener("abort", () => {
      if (this.groups.get(RequestId) !== group) return;
      this.close(RequestId, group, new Fault("OperationCancelled", "A caller gave up before its group was complete"));
    });
    if (group.members.length >= Count) {
      this.close(RequestId, group);
      const outcome = new Promise((resolve) => resolve(apply(group.settings)));
      for (const member of group.members) member.resolve(outcome);
    }
    return answer;
  }

  /** Faults the incomplete groups that would set these actuators, so that none can undo a newer command. */
  cancel(keys: readonly Key[], except?: string): void {
    for (const [id, group] of this.groups) {
      if (id === except || !keys.some((key) => group.settings.has(key))) continue;
      this.close(id, group, new Fault("OperationCancelled", "A newer command came before its group was complete"));
    }
  }

  private open(self: CoordinatedSelf, { RequestId, Count }: ActuatorCoordination): Group<Key> {
    const expire = (): void => {
      const reason = `Only ${group.members.length} of ${Count} coordinated requests came within ${GATHER_MS} ms`;
      this.close(RequestId, group, new Fault("ResponseTimeout", reason));
    };
    const group: Group<Key> = { settings: new Map(), members: [], timer: self.after(GATHER_MS, expire) };
    this.groups.set(RequestId, group);
    return group;
  }

  private close(id: string, group: Group<Key>, fault?: Fault): void {
    this.groups.delete(id);
    group.timer.cancel();
    if (fault !== undefined) for (const member of group.members) member.reject(fault);
  }
}
