// A module runs without a type check, so what the compiler would refuse must not be ignored in silence.
import { contract, createNode, op, partner, service, t } from "dsshost";
import { expect, it } from "vitest";
import { testNode } from "../support.js";

const id = "http://example.org/2026/12/lamp.html";
const state = t.struct("LampState", { On: t.bool() });
const Lamp = contract({ id, state, operations: { turn: op.update(state) } });
const run = () => {};
const lamp = service(Lamp, { handlers: { turn: run } });

it.each([
  [{ persits: "onChange" }, 'there is no option "persits"; did you mean "persist"?'],
  [{ persist: "onchange" }, 'expected persist to be "onChange" or "manual", but got "onchange"'],
  [{ initialState: "Lamp.xml" }, "expected initialState to be { file, optional }"],
  [{ initialState: { On: true } }, 'initialState: there is no option "On"; there are file, optional'],
  [{ restart: { limits: 1 } }, 'restart: there is no option "limits"; did you mean "limit"?'],
  [{ locals: { count: 0 } }, "expected locals to be a function"],
  [{ partners: { Other: Lamp } }, 'declare the partner "Other" as partner('],
  [{ partners: { Other: lamp } }, 'declare the partner "Other" as partner('],
  [{ handlers: { turn: { run, behaviour: "concurrent" } } }, 'did you mean "behavior"?'],
  [{ handlers: { turn: { run, queue: "last" } } }, 'the queue of "turn" to be "latest" or "first"'],
])("a service is refused where it is written: %#", (options, message) => {
  expect(() => service(Lamp, { handlers: { turn: run }, ...options } as any)).toThrow(message);
});

it("so are a contract and a partner", () => {
  expect(() => contract({ id, state, operation: {} } as any)).toThrow('did you mean "operations"?');
  expect(() => partner(lamp as any)).toThrow("this is a service");
  expect(() => partner(Lamp, "UseExisting", { optinal: true } as any)).toThrow('did you mean "optional"?');
});

it("a node takes no option that it would ignore", async () => {
  await expect(createNode({ service: [lamp] } as any)).rejects.toThrow('did you mean "services"?');
  const { node } = await testNode();
  await expect(node.create(lamp, { statefile: "Lamp.xml" } as any)).rejects.toThrow('did you mean "stateFile"?');
  await expect(node.listen({ port: 0, tsl: {} } as any)).rejects.toThrow('did you mean "tls"?');
  expect(node.url).toBeUndefined();
});
