/** Finds the numbers in a state by its declared type, so that text, bytes and secrets are out of reach. */
import type { Members } from "../../data/compile.js";
import { show } from "../../data/error.js";
import { didYouMean } from "../../data/messages.js";
import type { Declaration } from "../../data/type.js";
import type { FieldsResponse } from "./history-contract.js";

const MAX_LISTED_FIELDS = 500;
const MAX_LISTED_ITEMS = 16;
const MAX_VISITS = 5000;
const NUMERIC = new Set(["int", "long", "float", "double", "bool"]);

/** The way to a number in a state. */
export interface NumericField {
  /** Field names, indexes and keys, from the outside in. */
  readonly steps: readonly string[];
  /** Its own, or that of the nearest container which has one. */
  readonly unit: string | undefined;
}

const escapeStep = (step: string): string => step.replaceAll("%", "%25").replaceAll(".", "%2E");
const unescapeStep = (step: string): string => step.replaceAll("%2E", ".").replaceAll("%25", "%");
const required = (type: Declaration): Declaration => (type.kind === "optional" ? type.inner : type);

function fieldsOf(type: Declaration): [string, Declaration][] {
  if (type.kind === "union") return type.members.flatMap(fieldsOf);
  return type.kind === "struct" ? Object.entries(type.fields) : [];
}

function typeAt(type: Declaration, step: string): Declaration | undefined {
  if (type.kind === "list") return /^(0|[1-9]\d*)$/.test(step) ? type.item : undefined;
  return type.kind === "map" ? type.item : fieldsOf(type).find(([name]) => name === step)?.[1];
}

/** Returns the reason as text if the type has no such number. */
export function findField(stateType: Declaration, field: string): NumericField | string {
  const steps = field.split(".").map(unescapeStep);
  let type = stateType;
  let unit: string | undefined;
  for (const step of steps) {
    const declared = typeAt(type, step);
    if (declared === undefined) {
      const hint = didYouMean(step, [...new Map(fieldsOf(type)).keys()]);
      return `The state has no field ${show(field)}${hint === undefined ? "" : `; ${hint}`}`;
    }
    type = required(declared);
    unit = declared.unit ?? type.unit ?? unit;
  }
  return NUMERIC.has(type.kind) ? { steps, unit } : `${show(field)} is not a number or a boolean`;
}

/** A boolean is 0 or 1, and a value that is absent is NaN. */
export function numberAt(state: unknown, { steps }: NumericField): number {
  let value = state;
  for (const step of steps) value = (value as Members | undefined)?.[step];
  return typeof value === "number" || typeof value === "bigint" || typeof value === "boolean" ? Number(value) : NaN;
}

function childrenOf(type: Declaration, value: unknown): [string, Declaration][] {
  if (type.kind === "union") {
    return type.members.filter(({ name }) => name === (value as Members | undefined)?.$type).flatMap(fieldsOf);
  }
  if (type.kind !== "list" && type.kind !== "map") return fieldsOf(type);
  const items = Array.isArray(value) ? value.slice(0, MAX_LISTED_ITEMS) : ((value ?? {}) as Members);
  return Object.keys(items)
    .slice(0, MAX_LISTED_ITEMS)
    .map((key) => [key, type.item]);
}

/** The outermost numbers come first, so that a long list does not crowd out the fields after it. */
export function listFields(stateType: Declaration, state: unknown): FieldsResponse["Fields"] {
  const found: FieldsResponse["Fields"] = [];
  const queue = [{ type: stateType, value: state, prefix: "", unit: undefined as string | undefined }];
  for (const parent of queue) {
    for (const [step, declared] of childrenOf(parent.type, parent.value)) {
      const type = required(declared);
      const Field = parent.prefix + escapeStep(step);
      const unit = declared.unit ?? type.unit ?? parent.unit;
      const value = (parent.value as Members | undefined)?.[step];
      if (NUMERIC.has(type.kind)) found.push({ Field, Unit: unit });
      else if (queue.length < MAX_VISITS) queue.push({ type, value, prefix: `${Field}.`, unit });
      if (found.length === MAX_LISTED_FIELDS) return found;
    }
  }
  return found;
}
