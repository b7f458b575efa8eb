/** Types with some fields left out, at every depth. A copier or a codec of such a type passes over those fields. */
import { oncePerType } from "../compile.js";
import { plainCopy } from "../plain-copy.js";
import type { Declaration, StructDeclaration, Type } from "../type.js";
import { holdsReadOnly, holdsTransient } from "./options.js";

function without(option: "transient" | "readOnly", holds: (type: Type) => boolean): (type: Type) => Declaration {
  const project: (type: Type) => Declaration = oncePerType((declaration) => {
    if (!holds(declaration)) return declaration;
    const projected = { ...declaration, ...partsOf(declaration) };
    return projected.default === undefined ? projected : { ...projected, default: plainCopy(projected) };
  });
  function partsOf(declaration: Declaration): object {
    if (declaration.kind === "optional") return { inner: project(declaration.inner) };
    if (declaration.kind === "union") return { members: declaration.members.map(project) };
    if (declaration.kind !== "struct") return "item" in declaration ? { item: project(declaration.item) } : {};
    const kept = Object.entries(declaration.fields).filter(([, field]) => !field[option]);
    const fields = Object.fromEntries(kept.map(([name, field]) => [name, project(field)]));
    return { fields, whole: declaration } satisfies Partial<StructDeclaration>;
  }
  return project;
}

/** What is saved of a state: all but its transient fields. It is the type itself if that has none. */
export const savedType = without("transient", holdsTransient);

/** What others may write of a state: all but its read-only fields. It is the type itself if that has none. */
export const writableType = without("readOnly", holdsReadOnly);
