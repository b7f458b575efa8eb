import type { Activation, Group } from "./activation.js";
import { AwaitableArbiter, OneShot, oneShotBranches, Persistent } from "./arbiter.js";
import { checkArgument } from "./checks.js";

/** The receivers of an interleave, grouped by how they share its reader-writer lock. */
export interface InterleaveGroups {
  /** The first to fire ends the interleave. It runs alone, after all that came before it; later items stay put. */
  teardown?: readonly OneShot<unknown>[];
  /** Each call runs alone, and keeps the lock until its promise settles. */
  exclusive?: readonly (Persistent | OneShot<unknown>)[];
  /** Calls that arrive next to each other overlap. */
  concurrent?: readonly (Persistent | OneShot<unknown>)[];
}

/**
 * A reader-writer lock over receivers. Handlers start in the order of arrival across all of its ports, so nobody
 * starves, and one that fails releases the lock. It can be activated once. Awaiting it waits for its teardown.
 */
export class Interleave extends AwaitableArbiter<unknown> {
  private readonly groups: Group[];
  private activation: Activation | undefined = undefined;

  constructor(groups: InterleaveGroups = {}) {
    super();
    this.groups = toGroups(groups);
  }

  /** Puts more receivers under the same lock, before or after activation. After the end they are never activated. */
  combineWith(groups: InterleaveGroups): this {
    if (this.activation === undefined) this.groups.push(...toGroups(groups));
    else this.activation.add(toGroups(groups));
    return this;
  }

  /** @internal */
  protected start(activation: Activation): void {
    if (this.activation !== undefined) {
      const error = new Error("An interleave can be activated only once; to add receivers, use combineWith");
      activation.abort(error);
      throw error;
    }
    this.activation = activation;
    activation.add(this.groups.splice(0));
  }
}

function toGroups({ teardown = [], exclusive = [], concurrent = [], ...others }: InterleaveGroups): Group[] {
  const [unknownGroup] = Object.keys(others);
  if (unknownGroup !== undefined) {
    throw new TypeError(`An interleave has no group "${unknownGroup}"; there are: teardown, exclusive, concurrent`);
  }
  for (const [name, group] of Object.entries({ teardown, exclusive, concurrent })) {
    checkArgument(Array.isArray(group), `The group ${name} of an interleave`, "an array of receivers", group);
  }
  const ending = teardown.flatMap((arbiter) => oneShotBranches(arbiter, "A teardown receiver"));
  return [
    { branches: ending, persistent: false, final: true, exclusive: true },
    ...exclusive.map((arbiter) => toGroup(arbiter, true)),
    ...concurrent.map((arbiter) => toGroup(arbiter, false)),
  ];
}

function toGroup(arbiter: Persistent | OneShot<unknown>, exclusive: boolean): Group {
  if (!(arbiter instanceof Persistent || arbiter instanceof OneShot)) {
    throw new TypeError("An interleave's groups hold receivers, such as receive(port, handler).repeat()");
  }
  return { branches: arbiter.branches, persistent: arbiter.persistent, final: false, exclusive };
}
