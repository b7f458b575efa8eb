/** Real state files from other people's robots. DSS_CORPUS names the folder that holds them. */
import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import path from "node:path";
import { contract, service, type Contract } from "dsshost";
import * as contracts from "dsshost/contracts";
import { describe, expect, test } from "vitest";
import { SimpleDashboard } from "../../services/robotics/dashboard/contract.js";
import { corpus, noCorpus } from "../corpus.js";
import { testNode } from "../support.js";

const KNOWN = [...Object.values(contracts), SimpleDashboard].filter((each) => "operations" in each) as Contract[];

const withoutComments = (text: string) => text.replace(/<!--[^]*?-->/g, "");

function contractOf(text: string) {
  const [, root, attributes = ""] = /<(\w+)([^>]*)>/.exec(withoutComments(text)) ?? [];
  const namespace = /xmlns="([^"]*)"/.exec(attributes)?.[1]?.replace(".user.", ".");
  return KNOWN.find(({ id, state }) => id === namespace && state.name === root);
}

/** Each text in the file with the way to it, found by other means than the code under test. */
function leavesOf(text: string) {
  const leaves: [steps: { name: string; index: number }[], text: string][] = [];
  const open = [{ name: "", index: 0, children: 0 }];
  for (const [, closes, name, isEmpty, after] of withoutComments(text).matchAll(/<(\/?)(\w+)[^>]*?(\/?)>([^<]*)/g)) {
    if (!closes) open.push({ name: name!, index: open.at(-1)!.children++, children: 0 });
    if (closes || isEmpty) open.pop();
    else if (after!.trim() !== "") leaves.push([open.slice(2), after!.trim()]);
  }
  return leaves;
}

function spelled(text: string, like: unknown) {
  if (like instanceof Date) return new Date(/(Z|[+-]\d\d:\d\d)$/.test(text) ? text : `${text}Z`);
  if (typeof like === "number") return expect.closeTo(Number(text), 6);
  return typeof like === "boolean" ? /^(true|1)$/i.test(text) : text;
}

/** Changes one value near the top of any of these states. */
function change(state: any) {
  if ("DistanceBetweenWheels" in state) state.DistanceBetweenWheels += 1;
  else (state.Sensors?.[0] ?? state).HardwareIdentifier += 100;
}

describe.skipIf(noCorpus)("the corpus", () => {
  test("has each state of a robotics contract read to the last value, and kept by a save", async () => {
    const { node, root, logged } = await testNode();
    const files = readdirSync(corpus!, { recursive: true, encoding: "utf8" }).filter((name) => /\.xml$/i.test(name));
    let [states, values] = [0, 0];
    const unknown = new Set<string>();
    for (const name of files) {
      const original = readFileSync(path.join(corpus!, name), "utf8");
      const generic = contractOf(original);
      if (generic === undefined) continue;
      const stateFile = path.join(root, `${states++}.xml`);
      writeFileSync(stateFile, original);
      const keeper = service(contract({ id: generic.id, state: generic.state }), { persist: "onChange" });
      const client = await node.create(keeper, { stateFile });
      const state: any = await client.get();
      for (const [steps, text] of leavesOf(original)) {
        const value = steps.reduce((part, step) => part?.[Array.isArray(part) ? step.index : step.name], state);
        if (value === undefined) unknown.add(steps.at(-1)!.name);
        else expect(value, `${name} ${steps.map((step) => step.name).join(".")}`).toEqual(spelled(text, value));
        values++;
      }

      await client.replace(state);
      expect(readFileSync(stateFile, "utf8"), name).toBe(original);
      change(state);
      await client.replace(state);
      await client.drop();
      const lines = new Set(readFileSync(stateFile, "utf8").split("\n"));
      expect(original.split("\n").filter((line) => !lines.has(line)).length, name).toBeLessThanOrEqual(1);
      const again = await node.create(keeper, { stateFile });
      expect(await again.get(), name).toEqual(state);
      await again.drop();
    }
    // A field of an earlier release. It is warned of, and stays in the file.
    expect([...unknown]).toEqual(["Identifier"]);
    expect(new Set(logged("warning").map((warning) => /\bIdentifier\b/.test(warning) || warning))).toEqual(
      new Set([true]),
    );
    expect(states).toBeGreaterThanOrEqual(24);
    if (process.env.DSS_FIGURES) console.log(`${states} files, ${values} values`);
  });
});
