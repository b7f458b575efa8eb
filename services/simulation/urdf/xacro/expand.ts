/** Expands xacro's properties, macros, conditions and includes. A plain URDF comes out as it went in. */
import { readdirSync } from "node:fs";
import path from "node:path";
import { reasonOf } from "../../checks.js";
import { atPlace, readDocument, required, UrdfError, type Element } from "../document.js";
import type { FileFinder } from "../packages.js";
import { evaluate } from "./expression.js";
import { isOldDirective, matchesWildcards, parametersOf, PLUGIN_ELEMENTS, URDF_ELEMENTS } from "./syntax.js";
import { bounded, BUILTINS, isTrue, literal, textOf, type Value } from "./values.js";
import { loadYaml } from "./yaml.js";

const MAX_DEPTH = 200;
const MAX_FILES = 500;
/** The most elements and expressions that one description may take to expand, and the most text that it may give. */
const MAX_STEPS = 500_000;
const MAX_CHARACTERS = 32 * 2 ** 20;

const SUBSTITUTION = /\$(\$+[{(])|\$\{([^}]*)\}|\$\(((?:[^()]|\([^()]*\))*)\)/g;

/** A macro sees the names of its caller, as in xacro. */
class Scope {
  readonly properties = new Map<string, () => Value>();
  readonly blocks = new Map<string, (scope: Scope) => readonly Element[]>();
  readonly macros = new Map<string, { readonly definition: Element; readonly home?: Scope }>();

  constructor(readonly parent?: Scope) {}

  get global(): Scope {
    return this.parent?.global ?? this;
  }

  find<T>(pick: (scope: Scope) => T | undefined): T | undefined {
    return pick(this) ?? this.parent?.find(pick);
  }
}

/** Evaluates a property when it is first used, so that it may name one that is defined later. */
function lazy(name: string, work: () => Value): () => Value {
  let state: "waiting" | "running" | { readonly value: Value } = "waiting";
  return () => {
    if (state === "running") throw new Error(`the property "${name}" is defined by itself`);
    if (state === "waiting") {
      state = "running";
      state = { value: work() };
    }
    return state.value;
  };
}

class Expander {
  private readonly used = { steps: 0, characters: 0, depth: 0 };
  /** The names of the plain elements that are being expanded, outermost first. */
  private readonly open: string[] = [];
  /** Before ROS Noetic, a macro that was defined or included inside another stayed known after it. */
  private readonly anyMacro: Scope["macros"] = new Map();
  private readonly documents = new Map<string, Element>();
  private readonly parameterFiles = new Map<string, Value>();

  constructor(
    private readonly finder: FileFinder,
    private readonly args: Map<string, string>,
  ) {}

  expand(element: Element, scope: Scope): readonly Element[] {
    return atPlace(element, () => {
      this.countStep();
      if (++this.used.depth > MAX_DEPTH) throw new Error(`macros and includes nest more than ${MAX_DEPTH} deep`);
      const isDirective = element.name.startsWith("xacro:") || this.lacksPrefix(element, scope);
      const result = isDirective ? this.directive(element, scope) : [this.plain(element, scope)];
      this.used.depth--;
      return result;
    });
  }

  /** Before ROS Noetic, the prefix could be left out. What a plugin's settings hold is never taken for xacro's. */
  private lacksPrefix(element: Element, scope: Scope): boolean {
    if (this.open.some((name) => PLUGIN_ELEMENTS.has(name))) return false;
    if (isOldDirective(element)) return true;
    return !URDF_ELEMENTS.has(element.name) && this.fits(element, scope);
  }

  private fits({ name, attributes }: Element, scope: Scope): boolean {
    const macro = scope.find(({ macros }) => macros.get(name));
    const keys = macro && parametersOf(macro.definition).map(([, key]) => key);
    return keys !== undefined && [...attributes.keys()].every((key) => keys.includes(key));
  }

  private countStep(count = 1): void {
    if ((this.used.steps += count) > MAX_STEPS) throw new Error(`expanding takes more than ${MAX_STEPS} steps`);
  }

  private children({ children }: Element, scope: Scope): Element[] {
    return children.flatMap((child) => this.expand(child, scope));
  }

  private plain(element: Element, scope: Scope): Element {
    const text = (written: string): string => textOf(this.substitute(written, element, scope));
    const attributes = new Map([...element.attributes].map(([name, value]) => [name, text(value)]));
    this.open.push(element.name);
    const children = this.children(element, scope).filter((child) => {
      if (child.name === "xacro:attribute") attributes.set(required(child, "name"), required(child, "value"));
      return child.name !== "xacro:attribute";
    });
    this.open.pop();
    return { ...element, attributes, children, text: text(element.text) };
  }

  private directive(element: Element, scope: Scope): readonly Element[] {
    const value = (attribute: string): Value => this.substitute(required(element, attribute), element, scope);
    const text = (attribute: string): string => textOf(value(attribute));
    const word = element.name.replace(/^xacro:/, "");
    switch (word) {
      case "property":
        this.define(text("name"), element, scope);
        return [];
      case "arg":
        if (!this.args.has(text("name")) && element.attributes.has("default")) {
          this.args.set(text("name"), text("default"));
        }
        return [];
      case "macro": {
        const name = required(element, "name").replace(/^xacro:/, "");
        scope.macros.set(name, { definition: element });
        this.anyMacro.set(name, { definition: element });
        return [];
      }
      case "if":
      case "unless": {
        const condition = literal(value("value"));
        if (typeof condition === "string") throw new Error(`the condition "${condition}" is neither true nor false`);
        return isTrue(condition) === (word === "if") ? this.children(element, scope) : [];
      }
      case "include":
        return this.includedFiles(text("filename"), element).flatMap((file) => this.include(file, element, scope));
      case "insert_block": {
        const block = scope.find(({ blocks }) => blocks.get(text("name")));
        if (!block) throw new Error(`there is no block "${text("name")}"`);
        const inserted = block(scope);
        this.countStep(inserted.length);
        return inserted;
      }
      case "element":
        return [{ ...this.plain(element, scope), name: text("xacro:name") }];
      case "attribute":
        return [this.plain(element, scope)];
      default:
        return this.call(word === "call" ? text("macro") : word, element, scope);
    }
  }

  private define(name: string, element: Element, scope: Scope): void {
    const { attributes } = element;
    const where = attributes.get("scope");
    const target = where === "global" ? scope.global : where === "parent" ? (scope.parent ?? scope) : scope;
    const written = attributes.get("value") ?? attributes.get("default");
    if (written === undefined) return void target.blocks.set(name, (user) => this.children(element, user));
    if (!attributes.has("value") && scope.find(({ properties }) => properties.get(name))) return;
    const property = lazy(name, () => atPlace(element, () => literal(this.substitute(written, element, scope))));
    if (target !== scope || literal(attributes.get("lazy_eval") ?? true) === false) property();
    target.properties.set(name, property);
  }

  private locate(reference: string, from: Element): string {
    if (this.documents.size + this.parameterFiles.size >= MAX_FILES)
      throw new Error(`it reads over ${MAX_FILES} files`);
    try {
      return this.finder.find(reference, from.file);
    } catch (error) {
      throw new UrdfError(from, `"${reference}" cannot be read, since ${reasonOf(error)}`);
    }
  }

  /** A file's name may have `*` and `?` in it. */
  private includedFiles(reference: string, element: Element): string[] {
    const pattern = path.posix.basename(reference);
    if (!/[*?]/.test(pattern)) return [this.locate(reference, element)];
    const folder = this.locate(reference.slice(0, -pattern.length) || ".", element);
    const names = readdirSync(folder).filter((name) => matchesWildcards(name, pattern));
    return names.sort().map((name) => this.locate(path.join(folder, name), element));
  }

  private include(file: string, element: Element, scope: Scope): Element[] {
    if (!this.documents.has(file)) this.documents.set(file, readDocument(file));
    const namespace = element.attributes.get("ns");
    const home = namespace === undefined ? scope : new Scope(scope);
    const included = this.children(this.documents.get(file)!, home);
    if (namespace === undefined) return included;
    for (const [name, macro] of home.macros) scope.macros.set(`${namespace}.${name}`, { home, ...macro });
    scope.properties.set(namespace, () => new Map([...home.properties].map(([name, read]) => [name, read()])));
    return included;
  }

  private call(name: string, element: Element, caller: Scope): Element[] {
    const macro = caller.find(({ macros }) => macros.get(name)) ?? this.anyMacro.get(name);
    if (!macro) throw new Error(`there is no macro "${name}"`);
    const scope = new Scope(caller);
    for (const [key, property] of macro.home?.properties ?? []) scope.properties.set(key, property);
    for (const [key, sibling] of macro.home?.macros ?? []) scope.macros.set(key, sibling);
    const given = new Map(element.attributes);
    if (element.name === "xacro:call") given.delete("macro");
    const blocks = this.children(element, caller);
    for (const [, key = "", forwards, fallback] of parametersOf(macro.definition)) {
      if (key.startsWith("*")) {
        const block = blocks.shift();
        if (!block) throw new Error(`the macro "${name}" needs the block "${key}"`);
        scope.blocks.set(key.replace(/^\*+/, ""), () => (key.startsWith("**") ? block.children : [block]));
        continue;
      }
      const inherited = forwards && !given.has(key) && caller.find(({ properties }) => properties.get(key));
      const written = given.get(key) ?? (forwards === "^" ? undefined : fallback?.replace(/^"(.*)"$/s, "$1"));
      if (!inherited && written === undefined) throw new Error(`the macro "${name}" needs the parameter "${key}"`);
      const value = inherited ? inherited() : literal(this.substitute(written!, element, caller));
      scope.properties.set(key, () => value);
      given.delete(key);
    }
    const [extra] = given.keys();
    if (extra !== undefined) throw new Error(`the macro "${name}" has no parameter "${extra}"`);
    return this.children(macro.definition, scope);
  }

  /** A text that is one expression keeps the type of its value. */
  private substitute(text: string, element: Element, scope: Scope): Value {
    if (!text.includes("$")) return text;
    let [sole, length]: [Value | undefined, number] = [undefined, 0];
    const joined = bounded(text).replace(SUBSTITUTION, (all, escaped?: string, expression?: string, command = "") => {
      if (escaped) return escaped;
      this.countStep();
      const inner = textOf(this.substitute(expression ?? (command as string), element, scope));
      const value =
        expression === undefined ? this.command(inner, element, scope) : this.compute(inner, element, scope);
      if (all === text) sole = value;
      const piece = all === text && typeof value === "object" ? "" : textOf(value);
      bounded({ length: (length += piece.length) });
      return piece;
    });
    if ((this.used.characters += length) > MAX_CHARACTERS) throw new Error("expanding gives more than 32 MB of text");
    return sole === undefined ? joined : sole;
  }

  private compute(expression: string, element: Element, scope: Scope): Value {
    const load_yaml = ([reference = ""]: readonly Value[]): Value => {
      const file = this.locate(textOf(reference), element);
      if (!this.parameterFiles.has(file))
        this.parameterFiles.set(
          file,
          atPlace({ file }, () => loadYaml(file)),
        );
      return this.parameterFiles.get(file)!;
    };
    const lookUp = (name: string): Value => {
      const property = scope.find(({ properties }) => properties.get(name));
      if (property) return property();
      if (BUILTINS.has(name)) return BUILTINS.get(name)!;
      if (name === "load_yaml") return load_yaml;
      if (name !== "xacro") throw new Error(`there is no property "${name}"`);
      return new Map<Value, Value>([
        ["load_yaml", load_yaml],
        ["arg", ([key = ""]) => this.command(`arg ${textOf(key)}`, element, scope)],
        [
          "tokenize",
          ([text = ""]) =>
            textOf(text)
              .split(/[\s,;]+/)
              .filter(Boolean),
        ],
        ["dotify", ([dictionary = null]) => dictionary],
        ...["message", "warning", "error"].map((level): [Value, Value] => [level, () => ""]),
        [
          "fatal",
          (words) => {
            throw new UrdfError(element, words.map(textOf).join(" "));
          },
        ],
      ]);
    };
    try {
      return evaluate(expression, lookUp);
    } catch (error) {
      if (error instanceof UrdfError) throw error;
      throw new UrdfError(element, `in \${${expression.slice(0, 100)}}, ${reasonOf(error)}`);
    }
  }

  private command(text: string, element: Element, scope: Scope): Value {
    const [word, name = "", ...rest] = text.trim().split(/\s+/);
    if (word === "find" || word === "find-pkg-share") return `package://${name}`;
    if (word === "cwd") return process.cwd();
    if (word === "dirname") return path.dirname(element.file);
    if (word === "eval") return this.compute(text.trim().slice(word.length), element, scope);
    if (word !== "arg" && word !== "env" && word !== "optenv") throw new Error(`$(${word}) is not supported`);
    const value = word === "arg" ? this.args.get(name) : process.env[name];
    if (typeof value === "string") return value;
    if (word === "optenv") return rest.join(" ");
    throw new Error(`the ${word === "arg" ? "argument" : "environment variable"} "${name}" has no value`);
  }
}

const usesXacro = ({ name, children }: Element): boolean => name.startsWith("xacro:") || children.some(usesXacro);

/** Reads a file, whatever its name ends in. `args` are the values of `$(arg name)`. */
export function readExpanded(file: string, finder: FileFinder, args: Readonly<Record<string, unknown>> = {}): Element {
  const root = readDocument(file);
  if (!usesXacro(root) && !/\.xacro$/i.test(file)) return root;
  const values = new Map(Object.entries(args).map(([name, value]) => [name, String(value)]));
  // The robot's name may use an argument that is declared inside it.
  const [expanded] = new Expander(finder, values).expand({ ...root, attributes: new Map() }, new Scope());
  return { ...root, children: expanded?.children ?? [] };
}
