/** Checks a service's options at run time, for code that was not type-checked. */
import { mismatch } from "../../data/messages.js";
import { refuseUnknownOptions, type OptionNames } from "../../data/unknown-option.js";
import { isContract, type Contract, type None } from "../contract/contract.js";
import type { HandlerOptions, ServiceOptions, ServiceParts, ServiceSettings, WithHandlers } from "./service-types.js";

type Given = ServiceSettings & ServiceParts<None, None, None> & WithHandlers<Contract, None, None>;

const SERVICE: OptionNames<Given> = {
  handlers: true,
  start: true,
  stop: true,
  partners: true,
  locals: true,
  offers: true,
  persist: true,
  initialState: true,
  path: true,
  multiple: true,
  snapshot: true,
  media: true,
  view: true,
  keyOf: true,
  health: true,
  queueLimit: true,
  queueBytes: true,
  startTimeout: true,
  lockTimeout: true,
  restart: true,
  permanent: true,
  isolation: true,
};
const HANDLER: OptionNames<HandlerOptions & Record<"run" | "behavior" | "whenBusy", unknown>> = {
  run: true,
  behavior: true,
  queue: true,
  cancels: true,
  failSafe: true,
  notify: true,
  whenBusy: true,
};

export function checkServiceOptions({ id }: Contract, options: ServiceOptions): void {
  const where = `The service for ${id}`;
  const expect = (fits: boolean, expected: string, value: unknown): void => {
    if (!fits && value !== undefined) throw new TypeError(`${where}: ${mismatch(expected, value)}`);
  };
  const { persist, initialState, restart, lockTimeout, queueBytes, partners = {}, handlers = {} } = options;
  refuseUnknownOptions(where, options, SERVICE);
  expect(persist === "onChange" || persist === "manual", 'persist to be "onChange" or "manual"', persist);
  expect(typeof initialState === "object", "initialState to be { file, optional }", initialState);
  refuseUnknownOptions(`${where}: initialState`, initialState, { file: true, optional: true });
  refuseUnknownOptions(`${where}: restart`, restart, { limit: true, within: true });
  expect(typeof lockTimeout === "number" && lockTimeout > 0, "lockTimeout to be milliseconds above 0", lockTimeout);
  expect(typeof queueBytes === "number" && queueBytes > 0, "queueBytes to be bytes above 0", queueBytes);
  for (const name of ["start", "stop", "locals", "snapshot", "keyOf"] as const) {
    expect(typeof options[name] === "function", `${name} to be a function`, options[name]);
  }
  for (const [name, partner] of Object.entries(partners)) {
    if (isContract(partner?.contract) && partner.policy !== undefined) continue;
    throw new TypeError(`${where}: declare the partner "${name}" as partner(YourContract, "UseExisting") or the like`);
  }
  for (const [name, handler] of Object.entries(handlers)) {
    if (typeof handler !== "object" || handler === null) continue;
    refuseUnknownOptions(`${where}: the handler "${name}"`, handler, HANDLER);
    const { queue } = handler as HandlerOptions;
    expect(queue === "latest" || queue === "first", `the queue of "${name}" to be "latest" or "first"`, queue);
  }
}
