/** The parameter files that `xacro.load_yaml` reads. */
import { createRequire } from "node:module";
import type * as Yaml from "yaml";
import { decodeText } from "../../scene/meshes.js";
import { readBytes } from "../document.js";
import { evaluate } from "./expression.js";
import { BUILTINS, itemAt, numberOf, type Value } from "./values.js";

/** The tags that give a number's unit, with the factors to radians and metres. */
const UNITS = { radians: 1, degrees: Math.PI / 180, meters: 1, millimeters: 0.001, foot: 0.3048, inches: 0.0254 };

export function loadYaml(file: string): Value {
  const { parse } = createRequire(import.meta.url)("yaml") as typeof Yaml;
  const customTags = Object.entries(UNITS).map(([unit, factor]) => ({
    tag: `!${unit}`,
    resolve: (text: string) => factor * numberOf(evaluate(text, (name) => itemAt(BUILTINS, name))),
  }));
  const options = { customTags, mapAsMap: true, merge: true, resolveKnownTags: false, uniqueKeys: false };
  return parse(decodeText(readBytes(file)), { ...options, schema: "core", logLevel: "error" }) as Value;
}
