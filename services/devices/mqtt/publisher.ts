/** Publishes one service for as long as one session lasts. */
import type { ReadingSelf } from "dsshost";
import { messageOf } from "../../robotics/tasks.js";
import type { Session } from "./session.js";

const RETRY_MS = 500;

export type BridgeTask = Pick<ReadingSelf, "jsonClient" | "sleep" | "signal">;
type JsonClient = ReturnType<BridgeTask["jsonClient"]>;

export interface Publication {
  readonly path: string;
  /** PREFIX/PATH. */
  readonly base: string;
  readonly interval: number;
  /** Runs when the service has been found, before its first state is published. */
  announce(client: JsonClient): Promise<void>;
  onProblem(problem: string | undefined): void;
  onDropped(): void;
}

/** One state is on its way at a time, so a slow broker gets fewer states and always the newest. */
async function follow(task: BridgeTask, session: Session, publication: Publication, onOnline: () => void) {
  const { path, base, interval } = publication;
  const client = task.jsonClient(path);
  let [isChanged, ending, wake] = [true, undefined as string | undefined, (): void => {}];
  function end(reason: unknown): void {
    ending = messageOf(reason);
    wake();
  }
  const subscription = client.subscribe().subscribe({
    next({ op, json }) {
      if (op === "gap") publication.onDropped();
      const isEvent = client.contract.operations[op]?.verb === "event";
      if (isEvent && !session.post(`${base}/event/${op}`, json()!)) publication.onDropped();
      isChanged = true;
      wake();
    },
    error: end,
    complete: () => end("It has been dropped"),
  });
  const onSessionEnd = (): void => end(session.reason);
  session.signal.addEventListener("abort", onSessionEnd);
  try {
    await publication.announce(client);
    for (let published: string | undefined; ending === undefined;) {
      if (!isChanged) {
        await new Promise<void>((resolve) => (wake = resolve));
        continue;
      }
      isChanged = false;
      const state = (await client.call("get", "{}", { signal: session.signal }))!;
      if (state !== published) await session.retain(`${base}/state`, state);
      if (published === undefined) {
        await session.retain(`${base}/status`, "online");
        onOnline();
      }
      published = state;
      await task.sleep(interval);
    }
    return ending;
  } finally {
    subscription.unsubscribe();
    session.signal.removeEventListener("abort", onSessionEnd);
  }
}

/** Never rejects. A service that is missing is `offline`, and is looked for until the session ends. */
export async function publish(task: BridgeTask, session: Session, publication: Publication): Promise<void> {
  let problem: string | undefined;
  const onOnline = (): void => publication.onProblem((problem = undefined));
  while (!session.signal.aborted) {
    const reason = await follow(task, session, publication, onOnline).catch(messageOf);
    if (session.signal.aborted || task.signal.aborted) return;
    // If the broker refuses this too, the problem has been reported already.
    if (problem === undefined) await session.retain(`${publication.base}/status`, "offline").catch(() => {});
    if (reason !== problem) publication.onProblem((problem = reason));
    await task.sleep(RETRY_MS).catch(() => {});
  }
}
