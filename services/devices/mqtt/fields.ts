/** One field of an MQTT device: where its value is in a message, and the message that sets it. */
import { t, type Type } from "dsshost";
import { doesNotFit } from "../line/line-driver.js";
import { need, needOneOf, type Column, type FieldOptions } from "../table.js";
import { topicProblem } from "./settings.js";

/** A value of an `mqttDevice`. */
export interface MqttField extends FieldOptions {
  /** Where the device reports the value. A field that is only written has none. */
  readonly topic?: string;
  /** Where the value is in a JSON message, such as "ENERGY.Power" or "sensors[0].t". Without it, the whole payload. */
  readonly path?: string;
  /** Default "number". */
  readonly type?: "number" | "int" | "bool" | "string";
  /** The texts of a bool, such as `["OFF", "ON"]`. Without them it reads the usual words, and writes false and true. */
  readonly words?: readonly [off: string, on: string];
  /** True if a request may set it. */
  readonly writable?: boolean;
  /** Where a write is published. Default: `topic` and "/set". */
  readonly commandTopic?: string;
  /** Where a written value goes in a JSON message. Default: `path`. With "", the value is the whole payload. */
  readonly commandPath?: string;
}

export const FIELD_OPTIONS = ["topic", "path", "type", "words", "writable", "commandTopic", "commandPath"];

type Path = readonly (string | number)[];

export interface TopicField extends Column {
  readonly topic: string | undefined;
  readonly path: Path;
  readonly commandTopic: string | undefined;
  readonly commandPath: Path;
  /** Throws if the text or the JSON value is none of the field's type. */
  readonly decode: (given: unknown) => unknown;
  readonly encode: (value: unknown) => unknown;
}

const TYPES: Readonly<Record<string, Type>> = { number: t.double(), int: t.int(), bool: t.bool(), string: t.string() };
const NUMBER = /^[-+]?(\d+(\.\d*)?|\.\d+)(e[-+]?\d+)?$/i;
const USUAL_WORDS = [
  ["false", "0", "off", "no"],
  ["true", "1", "on", "yes"],
];
const STEP = /\.([^.[\]]+)|\[(\d+)\]|\["([^"]+)"\]/g;

function parsePath(option: string, text: string | undefined): Path {
  if (text === undefined || text === "") return [];
  const problem = `${option} is written as a.b, a[0] or a["b.c"], not ${JSON.stringify(text)}`;
  need(typeof text === "string", problem);
  const whole = /^\$[.[]/.test(text) ? text.slice(1) : text.startsWith("[") ? text : `.${text}`;
  need(whole.replace(STEP, "") === "" && !whole.includes("__proto__"), problem);
  return [...whole.matchAll(STEP)].map(([, name, index, quoted]) => name ?? quoted ?? Number(index));
}

export function needTopic(option: string, topic: unknown): void {
  const problem = topicProblem(topic);
  need(problem === undefined, `${option}: ${problem}`);
}

function decoderOf({ type = "number", words }: MqttField): TopicField["decode"] {
  return (given) => {
    if (type === "string") return typeof given === "string" ? given : JSON.stringify(given);
    const text = typeof given === "string" ? given.trim() : JSON.stringify(given);
    if (type === "bool") {
      const choices = words?.map((word) => [word.toLowerCase()]) ?? USUAL_WORDS;
      const at = choices.findIndex((each) => each.includes(text.toLowerCase()));
      if (at >= 0) return at === 1;
    } else if (NUMBER.test(text)) {
      const number = Number(text);
      if (type === "int" ? number === (number | 0) : Number.isFinite(number)) return number;
    }
    throw new Error(`${JSON.stringify(given).slice(0, 40)} is no ${type}`);
  };
}

export function compileField(field: MqttField, name: string): TopicField {
  const { topic, type = "number", words, writable = false, commandTopic = `${topic}/set` } = field;
  needOneOf("type", type, Object.keys(TYPES));
  needOneOf("writable", writable, [true, false]);
  need(writable || (field.commandTopic ?? field.commandPath) === undefined, "a command needs writable: true");
  if (topic !== undefined || field.commandTopic === undefined) needTopic("topic", topic);
  if (writable) needTopic("commandTopic", commandTopic);
  const areWords = Array.isArray(words) && words.length === 2 && words.every((word) => typeof word === "string");
  need(words === undefined || (type === "bool" && areWords), 'words are two texts for a bool, such as ["OFF", "ON"]');
  return {
    ...field,
    ...{ type: TYPES[type]!, topic, writable, commandTopic: writable ? commandTopic : undefined },
    path: parsePath("path", field.path),
    commandPath: parsePath("commandPath", field.commandPath ?? field.path),
    decode: decoderOf(field),
    encode(value) {
      if (typeof value === "number" && !Number.isFinite(value)) throw doesNotFit(name, `${value} is not finite`);
      return words === undefined ? value : (words as readonly string[])[Number(value)];
    },
  };
}

/** Undefined if the message has nothing there. */
export function valueAt(json: unknown, path: Path): unknown {
  const step = (part: unknown, key: string | number): unknown =>
    typeof part === "object" && part !== null && Object.hasOwn(part, key) ? (part as never)[key] : undefined;
  return path.reduce<unknown>(step, json);
}

function withValue(json: unknown, [key, ...rest]: Path, value: unknown): unknown {
  if (key === undefined) return value;
  const container = typeof json === "object" && json !== null ? json : typeof key === "number" ? [] : {};
  return Object.assign(container, { [key]: withValue(valueAt(container, [key]), rest, value) });
}

interface Command {
  readonly names: string[];
  readonly topic: string;
  readonly payload: string;
}

/** The messages that write the values. Fields in the JSON of one topic share a message. */
export function commandsFor(given: readonly (readonly [string, TopicField, unknown])[]): Command[] {
  const commands: { names: string[]; topic: string; isJson: boolean; body: unknown }[] = [];
  for (const [name, { commandTopic, commandPath, encode }, value] of given) {
    const isJson = commandPath.length > 0;
    let command = commands.find((each) => isJson && each.isJson && each.topic === commandTopic);
    if (command === undefined) commands.push((command = { names: [], topic: commandTopic!, isJson, body: undefined }));
    command.names.push(name);
    command.body = withValue(command.body, commandPath, encode(value));
  }
  return commands.map(({ isJson, body, ...rest }) => ({
    ...rest,
    payload: isJson ? JSON.stringify(body) : String(body),
  }));
}
