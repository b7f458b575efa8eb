/** A contract as the node describes it, with its schemas turned back into types. */
import { typeFromSchema } from "../../data/schema.js";
import type { StructDeclaration } from "../../data/type.js";
import type { ContractDescription } from "../../host/describe.js";

export interface Operation {
  readonly name: string;
  readonly verb: string;
  readonly description: string | undefined;
  readonly request: StructDeclaration;
  readonly response: StructDeclaration | undefined;
  /** The type of an action's reports. */
  readonly progress: StructDeclaration | undefined;
}

export interface Description extends Omit<ContractDescription, "State" | "Operations"> {
  readonly state: StructDeclaration;
  readonly operations: readonly Operation[];
}

const structFrom = (schema: string) => typeFromSchema(JSON.parse(schema)) as StructDeclaration;

export const readDescription = ({ State, Operations, ...rest }: ContractDescription): Description => ({
  ...rest,
  state: structFrom(State),
  operations: Operations.map(({ Name, Verb, Description, Request, Response, Progress }) => ({
    name: Name,
    verb: Verb,
    description: Description,
    request: structFrom(Request),
    response: Response === undefined ? undefined : structFrom(Response),
    progress: Progress === undefined ? undefined : structFrom(Progress),
  })),
});
