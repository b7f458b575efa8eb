/** The part of Node's AsyncLocalStorage that is used here. */
interface Storage<T> {
  run<R>(value: T, action: () => R): R;
  getStore(): T | undefined;
  disable(): void;
}

interface NodeGlobals<T> {
  process?: { getBuiltinModule?(name: string): { AsyncLocalStorage: new () => Storage<T> } | undefined };
}

/** The module is not imported, because this code also runs in browsers. */
function createStorage<T>(): Storage<T> | undefined {
  const hooks = (globalThis as unknown as NodeGlobals<T>).process?.getBuiltinModule?.("node:async_hooks");
  return hooks && new hooks.AsyncLocalStorage();
}

/**
 * A value for the duration of a call. It follows the call across `await` only while somebody needs that, because such
 * tracking slows every promise in the process. A browser cannot track it at all.
 */
export class AsyncVariable<T> {
  private current: T;
  private storage: Storage<T> | undefined = undefined;
  private users = 0;
  private readonly collected = new FinalizationRegistry<undefined>(() => {
    if (--this.users > 0) return;
    this.storage?.disable();
    this.storage = undefined;
  });

  constructor(initial: T) {
    this.current = initial;
  }

  get value(): T {
    return this.storage?.getStore() ?? this.current;
  }

  /** Follows calls across `await` until `user` has been garbage collected. */
  trackWhileAlive(user: object): void {
    this.users++;
    this.collected.register(user, undefined);
    this.storage ??= createStorage();
  }

  run<R>(value: T, action: () => R): R {
    const previous = this.current;
    this.current = value;
    try {
      return this.storage === undefined ? action() : this.storage.run(value, action);
    } finally {
      this.current = previous;
    }
  }
}
