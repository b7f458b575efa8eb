/** A contract's description for people, and as JSON. */
import { optionWords } from "../../data/fields/options.js";
import { toJson } from "../../data/json.js";
import type { Declaration } from "../../data/type.js";
import type { ContractDescription } from "../../host/describe.js";
import { columns } from "../help.js";
import { typeIn } from "./contract-source.js";

const MAX_DEFAULT = 40;

function nameOf(type: Declaration): string {
  if (type.kind === "list") return `${nameOf(type.item)}[]`;
  if (type.kind === "map") return `map of ${nameOf(type.item)}`;
  if (type.kind === "optional") return `${nameOf(type.inner)}?`;
  return "name" in type ? type.name : type.kind;
}

/** The type itself, then what it wraps. */
const layersOf = (type: Declaration): Declaration[] =>
  "item" in type ? [type, ...layersOf(type.item)] : type.kind === "optional" ? [type, ...layersOf(type.inner)] : [type];

function rangeOf(least: unknown, most: unknown, what = ""): string | undefined {
  const [from, to] = [least, most] as (number | bigint | undefined)[];
  if (from === undefined) return to === undefined ? undefined : `at most ${to}${what}`;
  return to === undefined ? `at least ${from}${what}` : `${from} to ${to}${what}`;
}

function limitsOf(type: Declaration): string | undefined {
  if (type.kind === "enum") return type.members.join(" | ");
  if (type.kind === "flags") return `any of ${type.members.join(" ")}`;
  if (type.kind === "list") return rangeOf(type.minItems, type.maxItems, " items");
  if (type.kind === "string") return type.pattern ?? rangeOf(type.minLength, type.maxLength, " characters");
  const { minimum, maximum } = type as { minimum?: unknown; maximum?: unknown };
  return rangeOf(minimum, maximum);
}

function notesOn(type: Declaration): string {
  const layers = layersOf(type);
  const preset = type.default === undefined ? "" : toJson(type, type.default);
  const facts = layers.flatMap((layer) => [limitsOf(layer), layer.unit]);
  if (preset !== "" && preset.length <= MAX_DEFAULT) facts.push(`default ${preset}`);
  facts.push(...optionWords(type));
  const description = layers.find((layer) => layer.description)?.description;
  return [facts.filter(Boolean).join(", "), description].filter(Boolean).join(". ");
}

/** A row for each field, with those of inner structs below it. A struct in `shown` is only named. */
function rowsOf(type: Declaration, indent: string, shown: Set<string>): string[][] {
  const core = layersOf(type).at(-1)!;
  if ((core.kind !== "struct" && core.kind !== "union") || shown.has(core.name)) return [];
  shown.add(core.name);
  const members =
    core.kind === "struct" ? Object.entries(core.fields) : core.members.map((each) => ["either", each] as const);
  return members.flatMap(([name, field]) => [
    [indent + name, nameOf(field), notesOn(field)],
    ...rowsOf(field, `${indent}  `, shown),
  ]);
}

export function descriptionText(description: ContractDescription): string {
  const { Contract, Description, Path, Multiple, StateFile, Partners, Offers, State, Operations } = description;
  const shown = new Set<string>();
  const state = typeIn(State);
  const stateRows = rowsOf(state, "", shown);
  const facts = [
    ["Path", Path === undefined ? "none: the contract is generic" : Multiple ? `${Path} (several instances)` : Path],
    ...(StateFile === undefined ? [] : [["State file", StateFile]]),
    ...Offers.map((id) => ["Offers", id]),
    ...Partners.map((each) => [
      "Partner",
      `${each.Name}: ${each.Contract} (${each.Policy}${each.Optional ? ", optional" : ""})`,
    ]),
  ];
  const operations = Operations.map(({ Name, Verb, Description: purpose, Request, Response, Progress }) => {
    const [request, response] = [typeIn(Request), Response === undefined ? undefined : typeIn(Response)];
    const rows = rowsOf(request, "", shown);
    const progress = Progress === undefined ? undefined : typeIn(Progress);
    if (progress !== undefined) rows.push(["progress", nameOf(progress)], ...rowsOf(progress, "  ", shown));
    if (response !== undefined) rows.push(["answer", nameOf(response)], ...rowsOf(response, "  ", shown));
    return [`${Name}: ${Verb} ${nameOf(request)}${purpose ? `. ${purpose}` : ""}`, columns(rows)];
  });
  const sections = [
    [Contract, Description, columns(facts)],
    [`State: ${nameOf(state)}`, columns(stateRows)],
    ...operations,
  ];
  return sections.map((lines) => `${lines.filter(Boolean).join("\n")}\n`).join("\n");
}

/** The schemas are objects here, where a description holds their text. */
export function descriptionJson(descriptions: readonly ContractDescription[]): string {
  const parsed = (key: string, value: unknown): unknown =>
    ["State", "Request", "Response", "Progress"].includes(key) && typeof value === "string" ? JSON.parse(value) : value;
  return `${JSON.stringify(descriptions, parsed, 2)}\n`;
}
