/**
 * Reads a value from XML. Only the declared type decides how text is understood. Reading never throws for bad input
 * and goes on after an error, so that one pass reports each problem on its own line. With no error the value is valid.
 */
import type { Problem, XmlElement } from "../../xml/tree.js";
import { declarationOf, type Type } from "../type.js";
import { ElementReader, type Reading, type ReadOptions } from "./element-reader.js";

export interface RootReading {
  /** Absent when the root is not of the type. */
  readonly reading: Reading | undefined;
  readonly problems: Problem[];
  /** For each declared namespace, the one that the document first used in its place. */
  readonly aliases: ReadonlyMap<string, string>;
}

/** The reading's value means nothing when a problem is an error. Problems come in the order of their lines. */
export function readRoot(type: Type, root: XmlElement, options: ReadOptions): RootReading {
  const reader = new ElementReader(options.mode);
  const reading = reader.root(declarationOf(type), root, options);
  return { reading, problems: reader.problems.sorted(), aliases: reader.aliases };
}
