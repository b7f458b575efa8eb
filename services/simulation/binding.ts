/** How a service on the engine's node works with the world and with its own entity. */
import { Fault, partner, type Client, type Contract, type Partner, type Self } from "dsshost";
import { Subject } from "rxjs";
import { SimulationEngine } from "./engine/contract.js";
import { worldOf } from "./engine/world-handles.js";
import type { EntityType } from "./world/entity-type.js";
import type { Entity } from "./world/entity.js";
import { Scope } from "./world/scope.js";
import type { World } from "./world/world.js";

/** Declare it as `partners: { Engine: enginePartner }`. */
export const enginePartner = partner(SimulationEngine, "UseExistingOrCreate");

type EngineClient = Client<typeof SimulationEngine>;
type Partners = Readonly<Record<string, Partner>>;
type Simulated<S> = S & {
  /** The service must declare `partners: { Engine: enginePartner }`. */
  readonly partners: { readonly Engine: EngineClient };
};

/** What the setup of `bindWorld` is given. */
export interface WorldContext<S> {
  /** The engine's world, for queries and changes. */
  readonly world: World;
  /** Registers callbacks that last as long as this binding. */
  readonly scope: Scope;
  /** A scope's callbacks run outside the service's lock. This queues an exclusive task, which may change the state. */
  readonly run: (task: (self: S) => unknown) => void;
}

/** What the setup of `bindEntity` is given: the world, and the entity with its device. */
export interface EntityContext<S, Device> extends WorldContext<S> {
  /** The entity that the service is bound to. */
  readonly entity: Entity;
  /** What the entity's type built. */
  readonly device: Device;
}

/** A service's hold on an entity or the world, which may come and go while the service runs. */
export interface Binding<Value> {
  /** What the setup gave. Undefined while the service is not bound. */
  readonly current: Value | undefined;
  /** The same, or a fault that says what the service is waiting for. */
  require(): Value;
}

const RETRY_MS = 1000;
const STOPPED = "The simulation engine has stopped";

class Slot<Value> implements Binding<Value> {
  bound: { readonly value: Value } | undefined = undefined;
  reason = STOPPED;

  get current(): Value | undefined {
    return this.bound?.value;
  }

  require(): Value {
    if (!this.bound) throw new Fault("OperationFailed", this.reason);
    return this.bound.value;
  }

  fill(scope: Scope, setup: () => Value): void {
    scope.guard(() => {
      this.bound = { value: setup() };
      scope.onEnd(() => (this.bound = undefined));
    });
  }
}

type Enter<S> = (context: WorldContext<S>, fail: (error: unknown) => void) => void;

async function follow<C extends Contract, P extends Partners, L>(
  self: Simulated<Self<C, P, L>>,
  enter: Enter<Self<C, P, L>>,
): Promise<void> {
  const tasks = new Subject<(self: Self<C, P, L>) => unknown>();
  self.observe(tasks, (self, task) => task(self));
  const fail = (error: unknown): void => tasks.error(error);
  const { signal } = self;
  const join = (world: World): void => {
    if (signal.aborted) return;
    const scope = new Scope(world, fail);
    const end = (): void => scope.end();
    signal.addEventListener("abort", end);
    scope.onEnd(() => signal.removeEventListener("abort", end));
    scope.listen(world.hooks.closed, () => (end(), rejoin()));
    world.adoptNewTypes();
    enter({ world, scope, run: (task) => tasks.next(task) }, fail);
  };
  // An engine that restarts has a new world.
  const rejoin = (): void =>
    void self.spawn(async (self) => {
      const engine = (self as Simulated<typeof self>).partners.Engine;
      for (;;) {
        await self.sleep(RETRY_MS);
        const world = await worldOf(engine).catch(() => undefined);
        if (world) return join(world);
      }
    });
  join(await worldOf(self.partners.Engine));
}

/** Await it in `start`. `setup` runs at once, and again if the engine restarts. If it throws, the service restarts. */
export async function bindWorld<C extends Contract, P extends Partners, L, Value>(
  self: Simulated<Self<C, P, L>>,
  setup: (context: WorldContext<Self<C, P, L>>) => Value,
): Promise<Binding<Value>> {
  const slot = new Slot<Value>();
  await follow(self, (context) => slot.fill(context.scope, () => setup(context)));
  return slot;
}

/** Lists the service on its entity, so that a view can find the entity's services. */
function listWith(entity: Entity, uri: string, scope: Scope): void {
  const path = uri.replace(/^[^/]*\/\/[^/]*/, "");
  const services = (entity.services ??= new Set()).add(path);
  entity.world.touch(entity);
  scope.onEnd(() => (services.delete(path), entity.world.touch(entity)));
}

export interface BindOptions<Device> {
  /** What the entity must be. Default: anything. */
  readonly type?: Pick<EntityType<Device>, "name" | "of">;
  /** Default: the one that the manifest's Entity partner names. */
  readonly name?: string;
}

/**
 * Await it in `start`. It does not wait for the entity: `setup` runs whenever one of that name is there or comes, with
 * a scope that ends when the entity goes.
 */
export async function bindEntity<C extends Contract, P extends Partners, L, Value, Device = undefined>(
  self: Simulated<Self<C, P, L>>,
  { type, name = self.entity }: BindOptions<Device>,
  setup: (context: EntityContext<Self<C, P, L>, Device>) => Value,
): Promise<Binding<Value>> {
  if (!name) throw new Fault("UnknownEntry", "It needs an Entity partner that names an entity of the simulation");
  const slot = new Slot<Value>();
  const { log } = self;
  const waiting = `Waiting for the entity "${name}", which is not in the simulation`;
  await follow(self, ({ world, scope: outer, run }, fail) => {
    let inner: Scope | undefined;
    const bind = (entity: Entity): void => {
      const device = type?.of(entity) as Device;
      if (!entity.isSimulated || (type && device === undefined)) {
        const why = entity.error === undefined ? `is a ${entity.type}, not a ${type?.name}` : `is not simulated`;
        return log.warning((slot.reason = `${entity.title} ${why}`));
      }
      const scope = (inner = new Scope(world, fail));
      slot.reason = waiting;
      entity.scope!.onEnd(() => scope.end());
      listWith(entity, self.port.uri, scope);
      slot.fill(scope, () => setup({ world, scope, run, entity, device }));
    };
    outer.onEnd(() => {
      inner?.end();
      slot.reason = STOPPED;
    });
    outer.onInsert((entity) => world.find(name) === entity && !slot.bound && bind(entity));
    const present = world.find(name);
    if (present) bind(present);
    else log.info((slot.reason = waiting));
  });
  return slot;
}
