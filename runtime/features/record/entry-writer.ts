/** Writes entries as JSON messages on their topics. A request makes five, so the usual ones make no garbage here. */
import type { Type } from "../../data/type.js";
import type { NodeLog } from "../../host/node-log.js";
import { channelSchema } from "./channel-schema.js";
import type { Fields, Kind } from "./entry.js";
import type { BuiltEntry } from "./entry-builder.js";
import { literalOf, type Literal } from "./mcap-chunk.js";
import type { McapEncoder } from "./mcap-encoder.js";

const JSON_STRING = /"[^"\\]*(?:\\.[^"\\]*)*"/g;
const CAUSE = literalOf(',"cause":');
const OF = literalOf(',"of":');
const BODY = literalOf(',"body":');
const END = literalOf("}");

interface Topic {
  readonly channelId: number;
  readonly service: string;
  readonly other: string | undefined;
  readonly op: string | undefined;
  readonly type: Type | undefined;
  /** The start of each of its messages, with all that they have in common. */
  readonly opening: Literal;
}

/** Whether it has any field besides those that `write` puts in by itself. */
function hasRareFields(fields: Fields): boolean {
  for (const name in fields) {
    if (name !== "cause" && name !== "of" && name !== "op" && fields[name as keyof Fields] !== undefined) return true;
  }
  return false;
}

export class EntryWriter {
  private readonly topics = new Map<string, Topic>();
  /** The last topic of each kind, which spares most entries the making of a key. */
  private readonly recent = new Map<Kind, Topic>();
  private secrets: readonly string[] = [];

  constructor(
    private readonly encoder: McapEncoder,
    private readonly log: NodeLog,
  ) {}

  /** `time` is in nanoseconds after the encoder's epoch. */
  write(entry: BuiltEntry, time: number): void {
    const { id, fields, json } = entry;
    const { channelId, opening, op } = this.topicOf(entry);
    // Nothing may throw once the message has begun.
    const rest = op !== fields.op || hasRareFields(fields) ? this.membersOf(fields, op) : "";
    const body = json === undefined ? undefined : this.conceal(json);
    const chunk = this.encoder.beginMessage(channelId, id, time);
    chunk.writeLiteral(opening);
    chunk.writeCount(id);
    if (fields.cause !== undefined) {
      chunk.writeLiteral(CAUSE);
      chunk.writeCount(fields.cause);
    }
    if (fields.of !== undefined) {
      chunk.writeLiteral(OF);
      chunk.writeCount(fields.of);
    }
    if (rest !== "") chunk.writeText(rest);
    if (body !== undefined) {
      chunk.writeLiteral(BODY);
      chunk.writeText(body);
    }
    chunk.writeLiteral(END);
    chunk.endMessage();
  }

  private membersOf(fields: Fields, writtenOp: string | undefined): string {
    const op = writtenOp === undefined ? fields.op : undefined;
    const members = this.conceal(JSON.stringify({ ...fields, cause: undefined, of: undefined, op })).slice(1, -1);
    return members && `,${members}`;
  }

  private topicOf({ service, kind, fields, type }: BuiltEntry): Topic {
    // Refusals share one topic: the sender chooses the operation name, and must not be able to exhaust the topics.
    const op = kind === "refusal" ? undefined : fields.op;
    const other = kind === "wake" ? undefined : (fields.peer ?? fields.port);
    let topic = this.recent.get(kind);
    if (topic?.service === service && topic.op === op && topic.other === other && topic.type === type) return topic;
    const key = `${service} ${kind} ${other} ${op}`;
    topic = this.topics.get(key);
    if (topic === undefined || topic.type !== type) {
      const where = other?.replace(/^[\w.+-]+:\/\/([^/]*@)?|[?#].*/g, "");
      const name = `/${[service, kind, where, op].join("/").split("/").filter(Boolean).join("/")}`;
      const channelId = this.encoder.addChannel(name, channelSchema(kind, type), { service, kind });
      const opening = literalOf(`${JSON.stringify({ kind, op }).slice(0, -1)},"id":`);
      this.topics.set(key, (topic = { channelId, service, other, op, type, opening }));
    }
    this.recent.set(kind, topic);
    return topic;
  }

  /** Redacts secrets, but only inside JSON strings, so that an all-digit token cannot corrupt a number. */
  private conceal(json: string): string {
    const known = this.log.secrets;
    if (known.length === 0) return json;
    if (known.length !== this.secrets.length) this.secrets = known.map((each) => JSON.stringify(each).slice(1, -1));
    if (!this.secrets.some((each) => json.includes(each))) return json;
    return json.replace(JSON_STRING, (literal) => JSON.stringify(this.log.concealed(JSON.parse(literal) as string)));
  }
}
