import { mapOf, memberNamed, type Members } from "./compile.js";
import { copyDateTime } from "./date-time.js";
import type { Declaration, StructDeclaration } from "./type.js";

/** What `copierFor` does, with nothing to compile: for browsers, and for copies too rare to be worth generated code. */
export function plainCopy(declaration: Declaration, value: unknown = declaration.default): unknown {
  switch (declaration.kind) {
    case "dateTime":
      return copyDateTime(value as Date);
    case "bytes":
      return new Uint8Array(value as Uint8Array);
    case "flags":
      return (value as string[]).slice();
    case "optional":
      return value === undefined ? undefined : plainCopy(declaration.inner, value);
    case "list":
      return (value as unknown[]).map((item) => plainCopy(declaration.item, item));
    case "map":
      return mapOf(value as Members, (item) => plainCopy(declaration.item, item));
    case "struct":
      return copyFields(declaration, value as Members, {});
    case "union": {
      const { $type } = value as Members;
      return copyFields(memberNamed(declaration, $type)!, value as Members, { $type });
    }
    default:
      return value;
  }
}

function copyFields(struct: StructDeclaration, value: Members, copy: Members): Members {
  for (const [name, field] of Object.entries(struct.fields)) {
    if (field.kind !== "optional" || value[name] !== undefined) copy[name] = plainCopy(field, value[name]);
  }
  return copy;
}
