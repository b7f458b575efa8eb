/** A service's contracts as plain data, from which the player builds a proxy with the same paths and types. */
import { jsonSchemaOf, typeFromSchema } from "../../data/schema.js";
import type { AnyStruct } from "../../dss/contract/any-struct.js";
import { contract, type Contract } from "../../dss/contract/contract.js";
import type { Offer } from "../../dss/contract/offer.js";
import type { DeclaredVerb, OperationDeclaration } from "../../dss/contract/op.js";
import type { ServiceDefinition } from "../../dss/service/definition.js";

export interface ServiceSchema {
  readonly id: string;
  readonly description?: string;
  readonly state: object;
  readonly operations: Record<string, { verb: DeclaredVerb; description?: string; request: object; response?: object }>;
  readonly offers: readonly {
    id: string;
    path: string;
    field?: string;
    /** Omitted if the offer's state type is the service's own. */
    state?: object;
    /** The service's name for each of this contract's operations. */
    names: Record<string, string>;
  }[];
}

const mapValues = <A, B>(record: Readonly<Record<string, A>>, map: (value: A) => B): Record<string, B> =>
  Object.fromEntries(Object.entries(record).map(([name, value]) => [name, map(value)]));

export function serviceSchemaOf({ contract: own, facets }: ServiceDefinition): ServiceSchema {
  return {
    id: own.id,
    description: own.description,
    state: jsonSchemaOf(own.state),
    operations: mapValues(own.operations, ({ verb, description, request, response }) => {
      return { verb, description, request: jsonSchemaOf(request), response: response && jsonSchemaOf(response) };
    }),
    offers: facets.slice(1).map(({ contract: { id, state, operations: declared }, subpath, field, operations }) => {
      const names = [...operations].flatMap(([ours, { name }]) =>
        Object.hasOwn(declared, name) ? [[name, ours] as const] : [],
      );
      const schema = state === own.state ? undefined : jsonSchemaOf(state);
      return { id, path: subpath, field, state: schema, names: Object.fromEntries(names) };
    }),
  };
}

export function contractsOf(serviceSchema: ServiceSchema): { own: Contract; offers: Offer[] } {
  const state = typeFromSchema(serviceSchema.state) as AnyStruct;
  const operations = mapValues(serviceSchema.operations, ({ request, response, ...rest }): OperationDeclaration => {
    return { ...rest, request: typeFromSchema(request), response: response && typeFromSchema(response) };
  });
  return {
    own: contract({ id: serviceSchema.id, description: serviceSchema.description, state, operations }),
    offers: serviceSchema.offers.map(({ id, path, field, state: schema, names }) => ({
      contract: contract({
        id,
        state: schema === undefined ? state : (typeFromSchema(schema) as AnyStruct),
        operations: mapValues(names, (ours) => operations[ours]!),
      }),
      path,
      field,
      rename: names,
    })),
  };
}
