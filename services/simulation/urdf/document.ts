/** The XML of a robot description, in which each element knows its file and line. */
import { readFileSync, statSync } from "node:fs";
import { Fault, xml, type XmlNode } from "dsshost";
import { reasonOf } from "../checks.js";
import { decodeText } from "../scene/meshes.js";

const MAX_MEGABYTES = 32;

/** Where something is written. */
export interface Place {
  readonly file: string;
  readonly line?: number;
}

/** An element. Those of xacro have names that begin with "xacro:". */
export interface Element extends Place {
  readonly name: string;
  readonly attributes: ReadonlyMap<string, string>;
  readonly children: readonly Element[];
  readonly text: string;
}

/** Something wrong or doubtful in a description. */
export interface Problem extends Place {
  readonly message: string;
}

export const problemText = ({ file, line, message }: Problem): string => `${file}${line ? `:${line}` : ""}: ${message}`;

export const problemAt = ({ file, line }: Place, message: string): Problem => ({ file, line, message });

/** A description that cannot be loaded. */
export class UrdfError extends Fault {
  readonly problem: Problem;

  constructor(place: Place, message: string) {
    super("MessageNotSupported", problemText(problemAt(place, message)));
    this.problem = problemAt(place, message);
  }
}

/** Gives a place to an error that has none. */
export function atPlace<T>(place: Place, work: () => T): T {
  try {
    return work();
  } catch (error) {
    throw error instanceof UrdfError ? error : new UrdfError(place, reasonOf(error));
  }
}

export const childNamed = (parent: Element | undefined, name: string): Element | undefined =>
  parent?.children.find((child) => child.name === name);

export const childrenNamed = (parent: Element | undefined, name: string): Element[] =>
  parent?.children.filter((child) => child.name === name) ?? [];

export function required(element: Element, attribute: string): string {
  const value = element.attributes.get(attribute);
  if (value === undefined) throw new UrdfError(element, `<${element.name}> needs the attribute "${attribute}"`);
  return value;
}

let filesRead: Set<string> | undefined;

/** Every description, include, YAML file and mesh that the synchronous `work` reads. */
export function filesReadBy(work: () => void): string[] {
  const files = (filesRead = new Set<string>());
  try {
    work();
  } finally {
    filesRead = undefined;
  }
  return [...files];
}

export function readBytes(file: string): Buffer {
  const stats = statSync(file, { throwIfNoEntry: false });
  if (!stats?.isFile()) throw new Error(stats ? "it is not a file" : "there is no such file");
  if (stats.size > MAX_MEGABYTES * 2 ** 20) throw new Error(`it is over the limit of ${MAX_MEGABYTES} MB`);
  filesRead?.add(file);
  return readFileSync(file);
}

/** ROS's parser accepts "--" in a comment and prefixes that are not declared, so real files have both. */
function repaired(text: string): string {
  const bare = text.replace(/<!--[^]*?(-->|$)/g, (comment, end) => (end ? comment.replace(/[^\r\n]/g, "") : comment));
  const [rootTag = ""] = /<[A-Za-z][^>]*/.exec(bare) ?? [];
  const used = new Set([...bare.matchAll(/[<\s]([A-Za-z_][\w.-]{0,40}):[A-Za-z_]/g)].map(([, prefix]) => prefix!));
  const missing = [...used].filter((prefix) => !/^xml/.test(prefix) && !rootTag.includes(`xmlns:${prefix}`));
  const declarations = missing.map((prefix) => ` xmlns:${prefix}="urn:${prefix}"`).join("");
  return bare.replace(/<[A-Za-z][^\s/>]*/, (start) => start + declarations);
}

function parse(bytes: Buffer): XmlNode {
  try {
    return xml.parse(bytes);
  } catch (error) {
    const text = decodeText(bytes);
    if (text.includes("\uFFFD")) throw error;
    return xml.parse(repaired(text));
  }
}

export function readDocument(file: string): Element {
  let root: XmlNode;
  try {
    root = parse(readBytes(file));
  } catch (error) {
    throw new UrdfError({ file, line: (error as Partial<Place>).line }, reasonOf(error));
  }
  // Some files make xacro's namespace the default one, and then only a prefix could tell its elements from others.
  const isXacro = ({ namespace }: XmlNode): boolean => namespace !== root.namespace && /xacro/i.test(namespace);
  const convert = (node: XmlNode): Element => ({
    file,
    line: node.line,
    name: isXacro(node) ? `xacro:${node.local}` : node.local,
    attributes: new Map(
      node.attributes.flatMap(({ namespace, local, value }) =>
        namespace === "" ? [[local, value]] : /xacro/i.test(namespace) ? [[`xacro:${local}`, value]] : [],
      ),
    ),
    children: node.children.map(convert),
    text: node.text,
  });
  return convert(root);
}
