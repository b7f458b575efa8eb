/**
 * Follows one service's state. A notification tells what was asked, not what became of the state, so each one leads
 * to a Get. Gets and redraws are throttled, so a thousand changes a second cost little more than twenty.
 */
import { conform } from "../../data/conform.js";
import type { Type } from "../../data/type.js";
import { throttle } from "../parts/throttle.js";
import { Store } from "../parts/store.js";
import { connection, follow, status, type Heard } from "./connection.js";
import { poll } from "./requests.js";

const PAUSE_MS = 50;

export class LiveState {
  /** Undefined until the first answer. The service is followed while anything listens here. */
  readonly state = new Store<unknown>(undefined, () => this.start());
  /** Why the state may be out of date, unless it is that the node is out of reach. */
  readonly error = new Store<unknown>(undefined);

  constructor(
    private readonly path: string,
    private readonly type: Type,
    private readonly onHeard?: (notification: Heard) => void,
  ) {}

  /** It waits for as long as the service is stuck: timeouts would fill its list of faults with the console's own. */
  private get(): Promise<unknown> {
    return connection.call(this.path, "get", undefined, { timeout: Infinity });
  }

  private start(): () => void {
    let snapshot: unknown;
    const reading = throttle(PAUSE_MS, async () => {
      const known = snapshot;
      snapshot = undefined;
      try {
        this.state.set(conform(this.type, known ?? (await this.get())));
        this.error.set(undefined);
      } catch (error) {
        if (status.value === "connected") this.error.set(error);
      }
    });
    const stopFollowing = follow(this.path, (notification) => {
      this.onHeard?.(notification);
      snapshot = notification.op === "replace" ? notification.body : undefined;
      reading.ask();
    });
    // A timer's task may change the state and announce nothing.
    const stopPolling = poll(() => reading.ask());
    return () => {
      stopFollowing();
      stopPolling();
      reading.stop();
    };
  }
}
