/** A form's controls, made from a declaration. They send what form.ts reads. */
import { holdsSecrets, optionWords } from "../../data/fields/options.js";
import { writableType } from "../../data/fields/projection.js";
import { jsonPieces } from "../../data/json-pieces.js";
import { formatScalar } from "../../data/scalar-text.js";
import type { Declaration, StructDeclaration } from "../../data/type.js";
import { fingerprint, SHOWN, SHOWN_KEYS, type Form } from "../form.js";
import { markup, type Content, type Markup } from "./markup.js";

/** A longer value gets no control, so that a page stays small whatever the state holds. */
const MAX_CHARACTERS = 20_000;
const MAX_ROWS = 200;
const MAX_CELL_CHARACTERS = 500;
const COMPOUND = new Set(["list", "map", "struct", "union"]);

type Members = Readonly<Record<string, unknown>>;

export interface FormSettings {
  /** Keeps the ids of a page's forms apart. */
  readonly id: string;
  /** Whether a control that its user leaves alone counts as not given. */
  readonly sendsOnlyChanges: boolean;
  readonly readOnly: boolean;
  /** What the user sent last time, if that was refused. */
  readonly entered: Form | undefined;
}

const unwrapped = (declaration: Declaration): Declaration =>
  declaration.kind === "optional" ? declaration.inner : declaration;

function beginningOf(pieces: Iterable<string>, limit: number): string {
  let text = "";
  for (const piece of pieces) if ((text += piece).length > limit) break;
  return text;
}

/** A text that is longer than `limit` may lack its end, and is longer than that all the same. */
function textOf(declaration: Declaration, value: unknown, limit = MAX_CHARACTERS): string {
  if (value === undefined) return "";
  const inner = unwrapped(declaration);
  const text = COMPOUND.has(inner.kind)
    ? beginningOf(jsonPieces(inner, value), limit)
    : formatScalar(inner, value instanceof Uint8Array ? value.subarray(0, limit) : value);
  // As a browser will read it.
  return text.slice(0, limit + 1).replaceAll("\0", "\ufffd");
}

/** What the control of a value sends if nobody touches it. */
function valuesOf(declaration: Declaration, value: unknown): string[] {
  if (declaration.kind === "bool") return value === true ? ["false", "true"] : ["false"];
  if (declaration.kind === "flags") return ["", ...declaration.members.filter((m) => (value as string[]).includes(m))];
  return [textOf(declaration, value)];
}

function checkbox(name: string, value: string, values: readonly string[], id?: string): Markup {
  const attributes = [id !== undefined && markup` id="${id}"`, values.includes(value) && " checked"];
  return markup`<input type="checkbox" name="${name}" value="${value}"${attributes}>`;
}

const hidden = (name: string, value: string): Markup => markup`<input type="hidden" name="${name}" value="${value}">`;

function control(declaration: Declaration, name: string, id: string, values: readonly string[]): Content {
  if (declaration.kind === "bool") return [hidden(name, "false"), checkbox(name, "true", values, id)];
  if (declaration.kind === "flags") {
    const boxes = declaration.members.map((each) => markup`<label>${checkbox(name, each, values)} ${each}</label>`);
    return [hidden(name, ""), boxes];
  }
  const [text = ""] = values;
  const inner = unwrapped(declaration);
  if (inner.kind === "enum" || inner.kind === "bool") {
    const members = inner.kind === "bool" ? ["false", "true"] : inner.members;
    const options = [...new Set([...(inner === declaration ? [] : [""]), ...members, text])].map(
      (each) => markup`<option value="${each}"${each === text && " selected"}>${each}</option>`,
    );
    return markup`<select id="${id}" name="${name}">${options}</select>`;
  }
  if (inner.secret && !COMPOUND.has(inner.kind)) {
    return markup`<input type="password" id="${id}" name="${name}" value="${text}" autocomplete="new-password">`;
  }
  if (!COMPOUND.has(inner.kind) && !/[\r\n]/.test(text)) {
    return markup`<input type="text" id="${id}" name="${name}" value="${text}">`;
  }
  const rows = Math.min(12, text.split("\n").length + Math.floor(text.length / 80));
  // A browser drops one line end after the tag.
  return markup`<textarea id="${id}" name="${name}" rows="${rows}" spellcheck="false">\n${text}</textarea>`;
}

function table({ fields }: StructDeclaration, items: readonly Members[]): Markup {
  const columns = Object.entries(fields);
  const cell = (text: string): Markup =>
    markup`<td>${text.slice(0, MAX_CELL_CHARACTERS)}${text.length > MAX_CELL_CHARACTERS && "…"}</td>`;
  const rows = items
    .slice(-MAX_ROWS)
    .map(
      (item) =>
        markup`<tr>${columns.map(([name, field]) => cell(textOf(field, item[name], MAX_CELL_CHARACTERS)))}</tr>\n`,
    );
  const omitted = items.length > MAX_ROWS && markup`<small>The last ${MAX_ROWS} of ${items.length}.</small>`;
  return markup`${omitted}<table><tr>${columns.map(([name]) => markup`<th>${name}</th>`)}</tr>\n${rows}</table>`;
}

function field(declaration: Declaration, value: unknown, name: string, settings: FormSettings): Markup {
  const label = name.slice(name.lastIndexOf(".") + 1);
  const inner = unwrapped(declaration);
  const { description = inner.description, unit = inner.unit } = declaration;
  const notes = [description, ...optionWords({ ...declaration, formerly: undefined })].filter(Boolean).join(" · ");
  const hint = notes !== "" && markup`<small>${notes}</small>`;
  if (declaration.readOnly && settings.sendsOnlyChanges && !settings.readOnly) {
    // A browser sends nothing from a disabled fieldset.
    return markup`<fieldset class="read-only" disabled>${field(declaration, value, name, { ...settings, readOnly: true })}</fieldset>`;
  }
  if (declaration.kind === "struct") {
    return markup`<fieldset><legend>${label}</legend>${hint}${fields(declaration, value, settings, `${name}.`)}</fieldset>\n`;
  }
  const id = `${settings.id}-${name}`;
  const isEdited = settings.sendsOnlyChanges && !settings.readOnly;
  // An operation's form starts from the declared defaults, which no service has masked.
  const isBlank = !settings.sendsOnlyChanges && holdsSecrets(declaration);
  const shown = isBlank ? [""] : valuesOf(isEdited ? writableType(declaration) : declaration, value);
  const entered = holdsSecrets(declaration) ? undefined : settings.entered?.get(name);
  const input =
    shown[0]!.length > MAX_CHARACTERS
      ? markup`<span class="faint">Too long to show here. It is in the JSON and the XML.</span>`
      : [
          control(declaration, name, id, entered ?? shown),
          isEdited && inner.kind === "map" && hidden(SHOWN_KEYS + name, JSON.stringify(Object.keys(value ?? {}))),
          settings.sendsOnlyChanges && hidden(SHOWN + name, fingerprint(shown)),
          unit !== undefined && markup` <span class="faint">${unit}</span>`,
        ];
  if (inner.kind === "list" && inner.item.kind === "struct" && Array.isArray(value) && value.length > 0 && !isBlank) {
    const isOpen = settings.entered?.has(name) === true;
    const editor = markup`<details${isOpen && " open"}><summary>Edit as JSON</summary>${input}</details>`;
    const rows = table(inner.item, value as Members[]);
    return markup`<fieldset><legend>${label}</legend>${hint}${rows}${!settings.readOnly && editor}</fieldset>\n`;
  }
  return markup`<div class="field"><label for="${id}">${label}</label><div>${input}${hint}</div></div>\n`;
}

export function fields(struct: StructDeclaration, value: unknown, settings: FormSettings, prefix = ""): Content {
  return Object.entries(struct.fields).map(([name, declaration]) =>
    field(declaration, (value as Members)[name] ?? declaration.default, prefix + name, settings),
  );
}
