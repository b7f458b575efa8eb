import { Dispatcher, DispatcherQueue, VirtualClock, type Port, type QueuePolicy } from "dsshost/ccr";

/** A queue on a virtual clock, with its errors kept. */
export function rig(policy?: QueuePolicy) {
  const clock = new VirtualClock();
  const dispatcher = new Dispatcher({ clock });
  const errors: any[] = [];
  const queue = new DispatcherQueue({ dispatcher, policy, name: "test", onError: (error) => errors.push(error) });
  const log: unknown[] = [];
  return {
    clock,
    dispatcher,
    queue,
    errors,
    log,
    note: (entry: unknown) => void log.push(entry),
    settle: () => clock.advance(0),
    sleep: (ms: number) => new Promise<void>((resolve) => clock.setTimer(ms, resolve)),
  };
}

export function post<T>(port: Port<T>, ...items: T[]) {
  for (const item of items) port.post(item);
}

export const drain = <T>(port: Port<T>) => Array.from({ length: port.itemCount }, () => port.test());

export function fail(message: string): never {
  throw new Error(message);
}
