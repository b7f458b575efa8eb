/** A module that declares described contracts, so that a program can talk to their services with full types. */
import { typeFromSchema } from "../../data/schema.js";
import { declarationOf, type Declaration } from "../../data/type.js";
import { shortName } from "../../dss/contract/contract.js";
import { op } from "../../dss/contract/op.js";
import type { ContractDescription } from "../../host/describe.js";
import { block, call, keyOf, literal, TypeSource } from "./type-source.js";

export const typeIn = (schema: string): Declaration => declarationOf(typeFromSchema(JSON.parse(schema)));

/** The state's name has the letter case that an identifier lacks: ServiceBState for serviceb.html. */
function nameFor(id: string, state: Declaration): string {
  const stem = "name" in state ? state.name.replace(/State$/, "") : "";
  return stem.toLowerCase() === shortName(id) ? stem : shortName(id);
}

function declare(types: TypeSource, { Contract, Description, State, Operations }: ContractDescription): string {
  const state = typeIn(State);
  const name = types.reserve(nameFor(Contract, state));
  const members = [
    `id: ${literal(Contract)}`,
    ...(Description === undefined ? [] : [`description: ${literal(Description)}`]),
    `state: ${types.of(state)}`,
  ];
  const operations = Operations.map(({ Name, Verb, Description: description, Request, Response, Progress }) => {
    if (!Object.hasOwn(op, Verb)) throw new Error(`${Name} has the verb "${Verb}", which this version does not know.`);
    const bodies = [Request, Response].flatMap((schema) => (schema === undefined ? [] : types.of(typeIn(schema))));
    if (Progress === undefined) return `${keyOf(Name)}: ${call(`op.${Verb}`, bodies, { description })}`;
    const described = description === undefined ? "" : `, description: ${literal(description)}`;
    return `${keyOf(Name)}: op.${Verb}(${bodies.join(", ")}, { progress: ${types.of(typeIn(Progress))}${described} })`;
  });
  if (operations.length > 0) members.push(`operations: ${block(operations, "  ")}`);
  return `export const ${name} = contract(${block(members)});`;
}

export const GENERATED_MARK = "// Written by `dsshost info --types`.";

export function contractSource(descriptions: readonly ContractDescription[]): string {
  const types = new TypeSource();
  const contracts = descriptions.map((description) => declare(types, description));
  const imported = descriptions.some(({ Operations }) => Operations.length > 0) ? "contract, op, t" : "contract, t";
  const head = `${GENERATED_MARK} Run that again rather than edit this.\nimport { ${imported} } from "dsshost";`;
  return `${[head, ...types.constants, ...contracts].join("\n\n")}\n`;
}
