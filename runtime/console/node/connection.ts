/** The page's one link to its node. Everything live goes over it, a view's requests included. */
import type { Subscription } from "rxjs";
import { connect, type PlainNotification } from "../../client/index.js";
import { Store } from "../parts/store.js";
import { NODE_URL } from "./base-path.js";

const RETRY_MS = 1000;

export type Heard = PlainNotification;

export const connection = await connect(`${NODE_URL}/`, { lazy: true });

export const status = new Store<"connecting" | "connected" | "unreachable" | "signed out">("connecting");
connection.status.subscribe(({ state }) => {
  if (state === "connecting" || state === "connected") status.set(state);
  else status.set(state === "refused" ? "signed out" : "unreachable");
});

/** `T` is what the caller knows the answer to be. */
export const call = <T = unknown>(path: string, operation: string, body?: unknown): Promise<T> =>
  connection.call(path, operation, body as object | undefined) as Promise<T>;

/** Subscribes until told to stop, and anew whenever the subscription ends. Each one begins with the whole state. */
export function follow(path: string, hear: (heard: Heard) => void, onError?: (error: unknown) => void): () => void {
  let subscription: Subscription;
  let timer: ReturnType<typeof setTimeout> | undefined;
  const later = () => void (timer = setTimeout(subscribe, RETRY_MS));
  function error(fault: unknown): void {
    onError?.(fault);
    later();
  }
  function subscribe(): void {
    subscription = connection.subscribe(path).subscribe({ next: hear, error, complete: later });
  }
  subscribe();
  return () => {
    clearTimeout(timer);
    subscription.unsubscribe();
  };
}
