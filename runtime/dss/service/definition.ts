import { holdsSecrets, isSecret } from "../../data/fields/options.js";
import { savedType } from "../../data/fields/projection.js";
import { nearest } from "../../data/nearest.js";
import { declarationOf, type StructDeclaration } from "../../data/type.js";
import { canonicalId, isContract, shortName, type Contract } from "../contract/contract.js";
import { Facet } from "../contract/facet.js";
import type { Offer } from "../contract/offer.js";
import type { OperationDeclaration } from "../contract/op.js";
import { Shape, type Operation } from "../contract/operation.js";
import { servicePath } from "../contract/path.js";
import {
  OPTIONS,
  type Behavior,
  type HandlerOptions,
  type Service,
  type ServiceOptions,
  type Self,
  type WhenBusy,
} from "./service-types.js";

/** What a service runs for a call, and how that call queues. */
export interface Job {
  /** The handler's name, or what kind of task it is. */
  readonly name: string;
  /** The request's operation. Undefined for a task of the service's own. */
  readonly operation: Operation | undefined;
  readonly behavior: Behavior;
  readonly queue: HandlerOptions["queue"];
  readonly cancels: readonly string[] | undefined;
  /** What is published to subscribers when the job succeeds. */
  readonly announces: "request" | "state" | undefined;
  readonly run: (self: Self, body: unknown) => unknown;
  /** Whether the fast path may run this job. Cleared permanently once the job fails to answer synchronously. */
  answersAtOnce: boolean;
}

/** Gives every job the same hidden class, which the request path depends on. */
export function createJob(job: Pick<Job, "name" | "behavior" | "run"> & Partial<Job>): Job {
  const { name, operation, behavior, queue, cancels, announces, run } = job;
  const answersAtOnce = behavior !== "independent" && queue === undefined && cancels === undefined;
  return { name, operation, behavior, queue, cancels, announces, run, answersAtOnce };
}

function offersOf(contract: Contract, options: ServiceOptions): Offer[] {
  const offers: Offer[] = [];
  const add = (offer: Offer): void => {
    if (offers.some((other) => other.contract.id === offer.contract.id)) return;
    offers.push(offer);
    if (offer.contract.extends) add({ ...offer, contract: offer.contract.extends, path: undefined });
  };
  const listed = (options.offers ?? []).map((entry) => (isContract(entry) ? { contract: entry } : entry));
  // A listed offer takes precedence over an inherited offer, since only a listed offer can have options.
  offers.push({ contract });
  listed.forEach(add);
  if (contract.extends) add({ contract: contract.extends });
  return offers;
}

/** All that the instances of a service share, worked out and checked once. */
export class ServiceDefinition {
  readonly options: ServiceOptions;
  readonly path: string;
  /** One facet for each contract, with the service's own contract first. */
  readonly facets: readonly Facet[];
  /** The service's own contract, plus the operations of every offered contract. The main path serves this contract. */
  readonly contract: Contract;
  /** What is saved of the state. It is the state's own shape unless that has transient fields. */
  readonly saved: Shape;
  /** Whether the state or any request has a secret. */
  readonly hasSecrets: boolean;
  private readonly handlers = new Map<
    string,
    HandlerOptions & { behavior?: Behavior; whenBusy?: WhenBusy; run: Job["run"] }
  >();

  constructor(readonly service: Service) {
    const own = service.contract;
    this.options = service[OPTIONS];
    this.path = servicePath(this.options.path ?? shortName(own.id));
    const alternates = offersOf(own, this.options).slice(1);
    this.contract = alternates.length === 0 ? own : { ...own, operations: this.mergeOperations(alternates) };
    this.facets = [{ contract: this.contract }, ...alternates].map((offer, i) => new Facet(own.state, offer, i === 0));
    if (new Set(this.facets.map((facet) => servicePath(this.path + facet.subpath))).size < this.facets.length) {
      this.refuse("two offered contracts would share a path. Give one another: offer(contract, { path })");
    }
    this.saved = savedType(own.state) === own.state ? this.facets[0]!.state : new Shape(savedType(own.state));
    this.hasSecrets = [...this.facets[0]!.operations.values()].some(({ request }) => holdsSecrets(request.type));
    if (this.hasSecrets) this.checkSecretRequests();
    this.readHandlers();
    const { view } = this.options;
    if (view !== undefined && !(view instanceof URL && /^file:.*\.(view\.m?js|xslt?)$/i.test(view.href))) {
      this.refuse(
        'view is the URL of a NAME.view.js or .xslt file, such as new URL("./lamp.view.js", import.meta.url)',
      );
    }
    for (const [type, make] of Object.entries(this.options.media ?? {})) {
      if (/^[a-z]+\/[a-z\d][a-z\d.+-]*$/.test(type) && typeof make === "function") continue;
      this.refuse(
        `media holds a function for each media type in lower case, such as "image/png"; "${type}" does not fit`,
      );
    }
  }

  facetOf(contractId: string): Facet | undefined {
    return this.facets.find((facet) => canonicalId(facet.contract.id) === canonicalId(contractId));
  }

  /** The operations whose handlers have `failSafe`. */
  get failSafeOperations(): Operation[] {
    const names = [...this.handlers].filter(([, { failSafe }]) => failSafe).map(([name]) => name);
    return names.map((name) => this.facets[0]!.operations.get(name)!);
  }

  /** The job for a declared operation, whose handler goes by `name`. */
  jobFor(name: string, operation: Operation): Job | undefined {
    const handler = this.handlers.get(name);
    if (handler === undefined) return undefined;
    const behavior = handler.behavior ?? (operation.changesState ? "exclusive" : "concurrent");
    const announces = operation.changesState && handler.notify !== false ? "request" : undefined;
    return createJob({ ...handler, name, operation, behavior, announces });
  }

  /** The `whenBusy` of an action's handler. */
  whenBusy(name: string): WhenBusy | undefined {
    return this.handlers.get(name)?.whenBusy;
  }

  private mergeOperations(alternates: readonly Offer[]): Record<string, OperationDeclaration> {
    const merged = { ...this.service.contract.operations };
    for (const { contract, rename } of alternates) {
      for (const [original, declaration] of Object.entries(contract.operations)) {
        const name = rename?.[original] ?? original;
        const { request, response } = (merged[name] ??= declaration);
        if (request !== declaration.request || response !== declaration.response) {
          const hint = `offer(contract, { rename: { ${original}: "…" } })`;
          this.refuse(`"${name}" means something else in ${contract.id}. Give that one another name: ${hint}`);
        }
      }
    }
    return merged;
  }

  /** Subscribers and recordings get each request, so one that sets a secret would give it away unless it says so. */
  private checkSecretRequests(): void {
    const state = declarationOf(this.contract.state) as StructDeclaration;
    for (const [operation, { request }] of Object.entries(this.contract.operations)) {
      for (const [name, field] of Object.entries((declarationOf(request) as StructDeclaration).fields)) {
        const own = state.fields[name];
        if (own === undefined || !isSecret(own) || isSecret(field) || field.kind !== own.kind) continue;
        this.refuse(
          `${name} is secret in the state, but "${operation}" would show it. Give it { secret: true } there too`,
        );
      }
    }
  }

  private readHandlers(): void {
    const { replace: _, ...given } = this.options.handlers ?? {};
    const { operations } = this.contract;
    const needed = Object.keys(operations).filter((name) => operations[name]!.verb !== "event");
    for (const name of Object.keys(given).filter((name) => !needed.includes(name))) {
      const hint = nearest(name, needed);
      this.refuse(`the handler "${name}" belongs to no operation${hint ? `. Did you mean "${hint}"?` : ""}`);
    }
    for (const name of needed) {
      const handler = typeof given[name] === "function" ? { run: given[name] } : given[name];
      const { run, behavior } = (handler ?? {}) as Partial<Job>;
      if (typeof run !== "function") this.refuse(`the operation "${name}" has no handler`);
      if (behavior !== undefined && !["exclusive", "concurrent", "independent"].includes(behavior)) {
        this.refuse(`the behavior of "${name}" is "exclusive", "concurrent" or "independent", not "${behavior}"`);
      }
      this.checkActionOptions(name, handler as Record<string, unknown>);
      this.handlers.set(name, { ...(handler as HandlerOptions), run });
    }
  }

  private checkActionOptions(name: string, handler: Record<string, unknown>): void {
    const { whenBusy } = handler;
    if (this.contract.operations[name]!.verb !== "action") {
      if (whenBusy !== undefined) this.refuse(`"${name}" has whenBusy, which is for an operation of op.action`);
      return;
    }
    const misfit = ["behavior", "queue", "failSafe", "notify"].find((option) => handler[option] !== undefined);
    if (misfit !== undefined) this.refuse(`the action "${name}" takes whenBusy and cancels, but not ${misfit}`);
    if (whenBusy !== undefined && !["refuse", "preempt", "parallel"].includes(whenBusy as string)) {
      this.refuse(`whenBusy of "${name}" is "refuse", "preempt" or "parallel", not ${JSON.stringify(whenBusy)}`);
    }
  }

  private refuse(problem: string): never {
    throw new TypeError(`The service for ${this.service.contract.id}: ${problem}`);
  }
}

const definitions = new WeakMap<Service, ServiceDefinition>();

export function definitionOf(service: Service): ServiceDefinition {
  let definition = definitions.get(service);
  if (definition === undefined) definitions.set(service, (definition = new ServiceDefinition(service)));
  return definition;
}
