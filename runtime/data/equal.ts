import { oncePerType, type Members } from "./compile.js";
import { sameInstant } from "./date-time.js";
import type { Declaration, Type } from "./type.js";

type Comparer = (a: never, b: never) => boolean;

/**
 * Whether two valid values mean the same. NaN equals NaN, and a double's -0 differs from 0, as it does in a file.
 * The order of flags or keys and the zone of a date do not count. A field that is left out equals its declared default.
 */
export function equal(type: Type, a: unknown, b: unknown): boolean {
  return comparerFor(type)(a as never, b as never);
}

const comparerFor = oncePerType((declaration): Comparer => {
  const same = compile(declaration);
  const fallback = declaration.default as never;
  return fallback === undefined ? same : (a = fallback, b = fallback) => same(a, b);
});

function compile(declaration: Declaration): Comparer {
  switch (declaration.kind) {
    case "float":
    case "double":
      return Object.is;
    case "dateTime":
      return sameInstant;
    case "bytes":
      return sameBytes;
    case "flags":
      return (a: string[], b: string[]) => a.length === b.length && a.every((name) => b.includes(name));
    case "optional": {
      const same = comparerFor(declaration.inner);
      return (a, b) => (a === undefined || b === undefined ? a === b : same(a, b));
    }
    case "list": {
      const same = comparerFor(declaration.item);
      return (a: never[], b: never[]) => a.length === b.length && a.every((item, at) => same(item, b[at]!));
    }
    case "map": {
      const same = comparerFor(declaration.item);
      return (a: Members, b: Members) => {
        const keys = Object.keys(a);
        return (
          keys.length === Object.keys(b).length &&
          keys.every((key) => Object.hasOwn(b, key) && same(a[key] as never, b[key] as never))
        );
      };
    }
    case "struct": {
      const fields = Object.entries(declaration.fields).map(([name, field]) => ({ name, same: comparerFor(field) }));
      return (a: Members, b: Members) => fields.every(({ name, same }) => same(a[name] as never, b[name] as never));
    }
    case "union": {
      const members = new Map<unknown, Comparer>(declaration.members.map((one) => [one.name, comparerFor(one)]));
      return (a: Members, b: Members) => a.$type === b.$type && members.get(a.$type)!(a as never, b as never);
    }
    default:
      return (a, b) => a === b;
  }
}

function sameBytes(a: Uint8Array, b: Uint8Array): boolean {
  if (a.length !== b.length) return false;
  for (let at = 0; at < a.length; at++) if (a[at] !== b[at]) return false;
  return true;
}
