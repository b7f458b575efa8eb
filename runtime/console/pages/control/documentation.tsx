import type { VNode } from "preact";
import { optionWords } from "../../../data/fields/options.js";
import type { Declaration, StructDeclaration } from "../../../data/type.js";
import { limitsOf } from "../../forms/controls.js";
import type { Description } from "../../node/description.js";
import { preview } from "../../parts/format.js";

function typeName(type: Declaration): string {
  if (type.kind === "optional") return `${typeName(type.inner)}?`;
  if (type.kind === "list") return `${typeName(type.item)}[]`;
  if (type.kind === "map") return `map of ${typeName(type.item)}`;
  if (type.kind === "enum") return type.members.join(" | ");
  return "name" in type ? type.name : type.kind;
}

const signature = ({ fields }: StructDeclaration): string =>
  Object.entries(fields)
    .map(([name, field]) => `${name}: ${typeName(field)}`)
    .join(", ");

function fieldsIn(type: Declaration): string {
  if (type.kind === "optional") return fieldsIn(type.inner);
  if ("item" in type) return fieldsIn(type.item);
  return type.kind === "struct" ? ` { ${signature(type)} }` : "";
}

function notesOn(field: Declaration): string {
  const fallback = field.default !== undefined && `default ${preview(field.default, 40)}`;
  return [field.description, field.unit, limitsOf(field), fallback, ...optionWords(field)].filter(Boolean).join(" · ");
}

type Entry = readonly [name: string, code: string, note?: string];

const Section = ({ title, entries }: { title: string; entries: readonly Entry[] }): VNode | null =>
  entries.length === 0 ? null : (
    <>
      <h3>{title}</h3>
      <dl class="definitions">
        {entries.map(([name, code, note]) => (
          <>
            <dt>{name}</dt>
            <dd>
              <code>{code}</code>
              <p class="muted">{note}</p>
            </dd>
          </>
        ))}
      </dl>
    </>
  );

/** All that a contract's declaration says, for reading. */
export function Documentation({ description, module }: { description: Description; module?: string }): VNode {
  const { Contract, Offers, StateFile, Partners, state, operations } = description;
  const facts: [string, string | undefined][] = [
    ["Identifier", Contract],
    ...Offers.map((offered): [string, string] => ["Offers", offered]),
    ["Module", module],
    ["State file", StateFile],
  ];
  return (
    <div class="stack tight">
      {description.Description && <p>{description.Description}</p>}
      <Section title="Contract" entries={facts.filter((fact): fact is [string, string] => fact[1] !== undefined)} />
      <Section
        title="State"
        entries={Object.entries(state.fields).map(([name, field]) => [
          name,
          typeName(field) + fieldsIn(field),
          notesOn(field),
        ])}
      />
      <Section
        title="Operations"
        entries={operations.map(({ name, verb, request, response, description }) => [
          name,
          `${verb}(${signature(request)})${response ? ` → ${signature(response)}` : ""}`,
          description,
        ])}
      />
      <Section
        title="Partners"
        entries={Partners.map(({ Name, Contract, Policy, Optional }) => [
          Name,
          Contract,
          Policy + (Optional ? ", optional" : ""),
        ])}
      />
    </div>
  );
}
