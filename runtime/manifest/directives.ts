/**
 * Reads `<Include>` and `<State>`. The original's format has neither, so no old file needs leniency: whatever is not
 * understood keeps the whole load from starting. No message quotes content, which may be a password.
 */
import { nearest } from "../data/nearest.js";
import { messageOf } from "../dss/contract/fault.js";
import { servicePath } from "../dss/contract/path.js";
import type { XmlElement } from "../xml/tree.js";
import type { Expanded, Parameters } from "./parameters.js";
import { didYouMean, fatal, type ManifestProblem } from "./problems.js";

/** An `<Argument>` or a `<Set>`. */
export interface Assignment {
  /** The parameter or the field. */
  readonly name: string;
  readonly line: number;
  readonly value: Expanded;
  /** The parameters that its text names, such as "${Host}". */
  readonly references: readonly string[];
}

/** One `<Include>`. */
export interface IncludeEntry {
  readonly line: number;
  /** The name of the file. */
  readonly manifest: string;
  /** That name before its parameters were replaced. */
  readonly written: string;
  /** In normal form, or empty. */
  readonly prefix: string;
  readonly arguments: readonly Assignment[];
}

/** The children of an element that may hold only one kind. */
export function strictChildren(parent: XmlElement, local: string, problems: ManifestProblem[]): XmlElement[] {
  const holds = `<${parent.local}> holds only <${local} ${local === "Set" ? "Field" : "Name"}="…"> elements.`;
  if (parent.text.trim() !== "") problems.push(fatal(parent.line, `${holds} Remove the text between them.`));
  return parent.children.filter((child) => {
    if (child.local === local && child.namespace === parent.namespace) return true;
    const cure = child.local === local ? `Put it in the namespace of <${parent.local}>.` : `Rewrite <${child.local}>.`;
    problems.push(fatal(child.line, `${holds} ${cure}`));
    return false;
  });
}

/** The attributes of `known` that an element has. Any other that is in no namespace is a mistake. */
export function attributesOf<Name extends string>(
  element: XmlElement,
  known: readonly Name[],
  problems: ManifestProblem[],
): Partial<Record<Name, string>> {
  const found: Partial<Record<Name, string>> = {};
  for (const { namespace, local, value } of element.attributes) {
    if (namespace !== "") continue;
    const name = known.find((each) => each === local);
    if (name !== undefined) found[name] = value;
    else {
      const hint = didYouMean(nearest(local, known)) || ` It takes ${known.join(", ")}.`;
      problems.push(fatal(element.line, `<${element.local}> has no attribute ${local}.${hint}`));
    }
  }
  return found;
}

/** The `<Argument>` or `<Set>` elements of a parent. The layout around a text is dropped, and a value's spaces are not. */
export function readAssignments(
  parent: XmlElement,
  local: "Argument" | "Set",
  parameters: Parameters,
  problems: ManifestProblem[],
): Assignment[] {
  const key = local === "Set" ? "Field" : "Name";
  const assignments = new Map<string, Assignment>();
  for (const element of strictChildren(parent, local, problems)) {
    const { line } = element;
    const name = attributesOf(element, [key], problems)[key]?.trim();
    const first = assignments.get(name ?? "");
    if (!name || element.children.length > 0) {
      problems.push(fatal(line, `Write <${local} ${key}="…">value</${local}>, with text only.`));
    } else if (first !== undefined) {
      problems.push(fatal(line, `${name} was given on line ${first.line} already. Keep one.`));
    } else {
      const written = element.text.trim();
      const value = parameters.expand(written, line);
      const references = value.text === written ? [] : [...new Set(written.match(/(?<!\$)\$\{[^{}]*\}/g))];
      assignments.set(name, { name, line, value, references });
    }
  }
  return [...assignments.values()];
}

/** Gives nothing for an include that cannot be followed. */
export function readInclude(element: XmlElement, parameters: Parameters, problems: ManifestProblem[]): IncludeEntry[] {
  const { line } = element;
  const attributes = attributesOf(element, ["Manifest", "Prefix"], problems);
  const written = attributes.Manifest?.trim() ?? "";
  const manifest = parameters.expandVisible(written, line);
  const wanted = parameters.expandVisible(attributes.Prefix?.trim() ?? "", line);
  const assignments = readAssignments(element, "Argument", parameters, problems);
  try {
    if (manifest === "") throw new Error('This include names no file. Add Manifest="robot.manifest.xml".');
    const prefix = /^\/*$/.test(wanted) ? "" : servicePath(wanted);
    return [{ line, manifest, written, prefix, arguments: assignments }];
  } catch (failure) {
    problems.push(fatal(line, messageOf(failure)));
    return [];
  }
}
