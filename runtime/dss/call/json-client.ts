/** A client for gateways, which know a service only by its path and speak JSON text. */
import type { Observable } from "rxjs";
import { map } from "./rx.js";
import { show } from "../../data/error.js";
import { holdsSecrets } from "../../data/fields/options.js";
import { redact } from "../../data/fields/secrets.js";
import { fromJson, toJson } from "../../data/json.js";
import { didYouMean, listed } from "../../data/messages.js";
import type { Type } from "../../data/type.js";
import type { Client, RequestOptions } from "../contract/client-types.js";
import { operationsOf, type Contract } from "../contract/contract.js";
import { Fault, messageOf } from "../contract/fault.js";
import { MERGE } from "../contract/standard.js";

/** Talks to a service in the JSON that HTTP uses. Secrets come out masked. */
export interface JsonClient {
  /** The contract that the service had when the client was made. */
  readonly contract: Contract;
  /** Requests `get`, `replace` or an operation of the contract. Gives undefined where that has no response. */
  call(operation: string, json: string, options?: RequestOptions): Promise<string | undefined>;
  /** Sets the fields that are given and keeps the others, as a `POST` does. */
  set(json: string, options?: RequestOptions): Promise<void>;
  /** The service's notifications. The body of a `replace` or a `gap` is left out, since `get` has the state. */
  subscribe(): Observable<{ readonly op: string; readonly json: () => string | undefined }>;
}

type Requests = Record<string, (body: unknown, options?: RequestOptions) => Promise<unknown>>;

const textOf = (type: Type, value: unknown): string => toJson(type, redact(type, value));

function valueOf(type: Type, json: string): unknown {
  try {
    return fromJson(type, JSON.parse(json));
  } catch (error) {
    // The parser quotes the text around the mistake.
    const mayQuoteSecret = error instanceof SyntaxError && holdsSecrets(type);
    throw new Fault("MessageNotSupported", mayQuoteSecret ? "The JSON is not valid" : messageOf(error));
  }
}

export function jsonClient(contract: Contract, client: Client<Contract>): JsonClient {
  const requests = client as unknown as Requests;
  const own = Object.keys(contract.operations).filter((name) => contract.operations[name]!.verb !== "event");
  const names = ["get", "replace", ...own];
  return {
    contract,
    async call(wanted, json, options) {
      const name = names.find((each) => each.toLowerCase() === wanted.toLowerCase());
      if (name === undefined) {
        const hint = didYouMean(wanted, names) ?? `it has ${listed(names)}`;
        throw new Fault("ActionNotSupported", `There is no operation ${show(wanted)}; ${hint}`);
      }
      if (name === "replace") return void (await requests[MERGE]!({ Json: json, Whole: true }, options));
      const { request, response } = operationsOf(contract).get(name)!;
      const answer = await requests[name]!(valueOf(request.type, json), options);
      return response && textOf(response.type, answer);
    },
    set: async (json, options) => void (await requests[MERGE]!({ Json: json }, options)),
    subscribe: () =>
      client.subscribe().pipe(
        map(({ op, body }) => {
          const type = Object.hasOwn(contract.operations, op) ? contract.operations[op]!.request : undefined;
          return { op, json: () => type && textOf(type, body) };
        }),
      ),
  };
}
