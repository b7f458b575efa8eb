import { emptyMap, type Members } from "./compile.js";
import { parseDateTime } from "./date-time.js";
import { plainCopy } from "./plain-copy.js";
import { declarationOf, type StructDeclaration, type Type } from "./type.js";

/**
 * A fresh value: the declared default, or else the zero of .NET, moved to the nearest bound if it is out of range.
 * It is valid, except that a string is empty even where a length or a pattern forbids that.
 */
export function defaultValue(type: Type): unknown {
  const declaration = declarationOf(type);
  if (declaration.default !== undefined) return plainCopy(declaration, declaration.default);
  switch (declaration.kind) {
    case "int":
    case "float":
    case "double":
      return clamp(0, declaration);
    case "long":
      return clamp(0n, declaration);
    case "bool":
      return false;
    case "string":
      return "";
    case "dateTime":
      return parseDateTime("0001-01-01T00:00:00");
    case "bytes":
      return new Uint8Array();
    case "enum":
      return declaration.members[0];
    case "flags":
      return [];
    case "optional":
      return undefined;
    case "list":
      return Array.from({ length: declaration.minItems ?? 0 }, () => defaultValue(declaration.item));
    case "map":
      return emptyMap();
    case "struct":
      return structOfDefaults(declaration);
    case "union": {
      const first = declaration.members[0]!;
      return { $type: first.name, ...(defaultValue(first) as Members) };
    }
  }
}

function clamp<N extends number | bigint>(zero: N, { minimum = zero, maximum = zero }: { minimum?: N; maximum?: N }) {
  return minimum > zero ? minimum : maximum < zero ? maximum : zero;
}

function structOfDefaults(struct: StructDeclaration): Members {
  const value: Members = {};
  for (const [name, field] of Object.entries(struct.fields)) {
    if (field.kind !== "optional") value[name] = defaultValue(field);
  }
  return value;
}
