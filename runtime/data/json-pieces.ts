/** The text of `toJson` in small pieces, for a caller that pauses between them or needs only the beginning. */
import { base64Pieces } from "./base64.js";
import type { Members } from "./compile.js";
import { toJson } from "./json.js";
import { fixedSizeOf, sizeOf } from "./size.js";
import { declarationOf, type Declaration, type StructDeclaration, type Type } from "./type.js";

type Pieces = Iterable<string, void, void>;

/** About how much of the value, in memory, goes into one piece. */
const PIECE_BYTES = 4096;
const TEXT_PIECE = 16_384;
/** A list with more items is not measured, since that would visit them all at once. */
const FEW_ITEMS = 64;

/** The value's kinds must be right, as they are in a copy that a service has answered with. */
export const jsonPieces = (type: Type, value: unknown): Pieces => parts(declarationOf(type), value);

function piecesOf(declaration: Declaration, value: unknown): Pieces {
  const isLong = Array.isArray(value) && value.length > FEW_ITEMS;
  return isLong || sizeOf(declaration, value) > PIECE_BYTES ? parts(declaration, value) : [toJson(declaration, value)];
}

function* parts(declaration: Declaration, value: unknown): Pieces {
  switch (declaration.kind) {
    case "optional":
      return yield* value === undefined ? ["null"] : parts(declaration.inner, value);
    case "bytes":
      yield '"';
      yield* base64Pieces(value as Uint8Array);
      return yield '"';
    case "string":
      return yield* textPieces(value as string);
    case "list":
      return yield* listPieces(declaration, value as unknown[]);
    case "map": {
      let separator = "";
      yield "{";
      for (const key of Object.keys(value as Members)) {
        yield `${separator}${JSON.stringify(key)}:`;
        yield* piecesOf(declaration.item, (value as Members)[key]);
        separator = ",";
      }
      return yield "}";
    }
    case "struct":
      return yield* structPieces(declaration, value as Members, "");
    case "union": {
      const member = declaration.members.find(({ name }) => name === (value as Members).$type)!;
      return yield* structPieces(member, value as Members, `"$type":${JSON.stringify(member.name)}`);
    }
    default:
      yield toJson(declaration, value);
  }
}

function* textPieces(text: string): Pieces {
  yield '"';
  for (let at = 0, end = 0; at < text.length; at = end) {
    end = at + TEXT_PIECE;
    // The halves of a surrogate pair would each be escaped.
    if ((text.codePointAt(end - 1) ?? 0) > 0xffff) end++;
    yield JSON.stringify(text.slice(at, end)).slice(1, -1);
  }
  yield '"';
}

function* listPieces(list: Declaration & { kind: "list" }, items: readonly unknown[]): Pieces {
  const itemBytes = fixedSizeOf(list.item);
  const batch = itemBytes === undefined ? 1 : Math.ceil(PIECE_BYTES / itemBytes);
  yield "[";
  for (let at = 0; at < items.length; at += batch) {
    if (at > 0) yield ",";
    if (itemBytes === undefined) yield* piecesOf(list.item, items[at]);
    else yield toJson(list, items.slice(at, at + batch)).slice(1, -1);
  }
  yield "]";
}

function* structPieces(struct: StructDeclaration, value: Members, tag: string): Pieces {
  let separator = tag && ",";
  yield `{${tag}`;
  for (const [name, field] of Object.entries(struct.fields)) {
    const item = value[name] ?? field.default;
    if (item === undefined && field.kind === "optional") continue;
    yield `${separator}${JSON.stringify(name)}:`;
    yield* piecesOf(field, item);
    separator = ",";
  }
  yield "}";
}
