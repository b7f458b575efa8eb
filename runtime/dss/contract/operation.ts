import { copierFor } from "../../data/copy.js";
import { holdsSecrets } from "../../data/fields/options.js";
import { redact } from "../../data/fields/secrets.js";
import { kindTestFor } from "../../data/kinds.js";
import { fixedSizeOf, sizerFor } from "../../data/size.js";
import type { Type } from "../../data/type.js";
import { validatorFor } from "../../data/validate.js";
import type { AnyStruct } from "./any-struct.js";
import type { DeclaredVerb } from "./op.js";

export type Verb = DeclaredVerb | "get" | "replace" | "lookup" | "drop";

const CHANGING_VERBS: ReadonlySet<Verb> = new Set(["insert", "update", "upsert", "delete", "replace"]);

/** A body's type with its validator and copier, each compiled on first use. */
export class Shape {
  readonly type: AnyStruct;

  constructor(type: Type) {
    this.type = type as AnyStruct;
  }

  /** What is wrong with a value, if anything. */
  check = (value: unknown): string | undefined => (this.check = validatorFor(this.type))(value);
  /** Whether a value can be copied and encoded, in range or not. */
  hasKinds = (value: unknown): boolean => (this.hasKinds = kindTestFor(this.type))(value);
  copy = (value: unknown): unknown => (this.copy = copierFor(this.type))(value);
  /** A copy for anyone but the service that handles the value: its secrets are masked. */
  publicCopy = (value: unknown): unknown => {
    const copy = copierFor(this.type);
    return (this.publicCopy = holdsSecrets(this.type) ? (each) => redact(this.type, copy(each)) : copy)(value);
  };
  /** About how many bytes a valid value takes in memory. */
  size = (value: unknown): number => {
    this.fixedSize = fixedSizeOf(this.type);
    return (this.size = sizerFor(this.type))(value);
  };
  /** The size of every value, if the type fixes it. It is known once `size` has been called. */
  fixedSize: number | undefined = undefined;
}

/** An operation as the runtime uses it. */
export class Operation {
  readonly request: Shape;
  readonly response: Shape | undefined;
  /** The shape of an action's progress reports. */
  readonly progress: Shape | undefined;
  readonly changesState: boolean;
  /** For a system service that reads others on its caller's behalf: the paths where that caller must be a viewer too. */
  pathsRead: ((body: unknown) => readonly string[]) | undefined = undefined;

  constructor(
    readonly name: string,
    readonly verb: Verb,
    request: Type,
    response?: Type,
    readonly description?: string,
    progress?: Type,
  ) {
    this.request = new Shape(request);
    this.response = response && new Shape(response);
    this.progress = progress && new Shape(progress);
    this.changesState = CHANGING_VERBS.has(verb);
  }
}
