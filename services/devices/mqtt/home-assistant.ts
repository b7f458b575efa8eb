/** Describes a service's state as a device of Home Assistant's MQTT discovery. */
import { createHash } from "node:crypto";
import type { Contract, Type } from "dsshost";

/** What the declarations of the kinds that make an entity have besides `Type`. */
interface Field extends Type {
  readonly inner?: Field;
  readonly fields?: Readonly<Record<string, Field>>;
  readonly members?: readonly string[];
  readonly minimum?: number;
  readonly maximum?: number;
}

export interface Topics {
  /** PREFIX/PATH. */
  readonly base: string;
  readonly bridgeStatus: string;
  readonly takesCommands: boolean;
}

/** Without bounds, Home Assistant would allow only 1 to 100. */
const NO_BOUND = 1e9;
/** Home Assistant refuses a longer state. */
const MAX_STATE_LENGTH = 255;
const FINEST_STEP = 0.001;
/** How a device is reached is not for a home's dashboard. */
const DEVICE_SETTINGS = /^(Url|PollingInterval|Timeout|Statistics|UnitId|TopicPrefix|Username|ClientId|\w+File)$/;

/** The hash tells apart topics that differ only in characters that an identifier cannot have. */
const idOf = (base: string): string =>
  `${base.replace(/[^A-Za-z0-9]+/g, "_")}_${createHash("sha256").update(base).digest("hex").slice(0, 6)}`;

export const discoveryTopic = (prefix: string, base: string): string => `${prefix}/device/${idOf(base)}/config`;

function entityOf(field: Field, path: readonly string[], commandTopic: string | undefined): object | undefined {
  // An absent field renders as None, which Home Assistant shows as unknown.
  const value = path.reduce((outer, name) => `(${outer} or {}).get('${name}')`, "value_json");
  const command = (json: string): object => ({
    command_topic: commandTopic,
    command_template: path.reduceRight((inner, name) => `{ "${name}": ${inner} }`, json),
  });
  const shown = { value_template: `{{ ${value} }}` };
  const shortened = { value_template: `{{ (${value} | string)[:${MAX_STATE_LENGTH}] }}` };
  const isSettable = commandTopic !== undefined;
  switch (field.kind) {
    case "bool": {
      const words = { value_template: `{{ ${value} | string | replace('True', 'true') | replace('False', 'false') }}` };
      const payloads = { ...words, payload_on: "true", payload_off: "false" };
      return isSettable
        ? { platform: "switch", ...payloads, ...command("{{ value }}") }
        : { platform: "binary_sensor", ...payloads };
    }
    case "int":
    case "float":
    case "double": {
      const number = { ...shown, unit_of_measurement: field.unit };
      if (!isSettable) return { platform: "sensor", ...number, state_class: "measurement" };
      const [min, max] = [
        Math.max(field.minimum ?? -NO_BOUND, -NO_BOUND),
        Math.min(field.maximum ?? NO_BOUND, NO_BOUND),
      ];
      const step = field.kind === "int" ? 1 : FINEST_STEP;
      return { platform: "number", ...number, min, max, step, mode: "box", ...command("{{ value }}") };
    }
    case "enum": {
      const choice = { ...shown, options: field.members };
      return isSettable
        ? { platform: "select", ...choice, ...command("{{ value | tojson }}") }
        : { platform: "sensor", device_class: "enum", ...choice };
    }
    case "string":
      return isSettable
        ? { platform: "text", ...shortened, ...command("{{ value | tojson }}") }
        : { platform: "sensor", ...shortened };
    case "long":
    case "dateTime":
      return { platform: "sensor", ...shown, unit_of_measurement: field.unit };
    default:
      return undefined;
  }
}

function* entitiesOf(declared: Field, path: readonly string[], commandTopic?: string): Generator<[string[], object]> {
  const field = { ...declared.inner, ...declared, kind: (declared.inner ?? declared).kind };
  if (field.secret) return;
  const topic = field.readOnly ? undefined : commandTopic;
  for (const [name, inner] of Object.entries(field.fields ?? {})) yield* entitiesOf(inner, [...path, name], topic);
  const entity = entityOf(field, path, topic);
  if (entity !== undefined) yield [[...path], entity];
}

/** The retained message that announces a service. Undefined if its state has nothing that could be shown. */
export function discoveryMessage(
  { id, state, operations }: Contract,
  { base, bridgeStatus, takesCommands }: Topics,
): string | undefined {
  const isDevice = ["Url", "PollingInterval", "Connected"].every((name) => name in state.fields);
  // A device's limits hold only for what is written, so its state does not have them.
  const request: Field | undefined = operations.write?.request;
  const written = isDevice ? request?.fields : undefined;
  const shown = { ...state, fields: { ...state.fields, ...written } };
  const entities = [...entitiesOf(shown, [], takesCommands ? `${base}/set` : undefined)]
    .filter(([[name]]) => !(isDevice && DEVICE_SETTINGS.test(name!)))
    .map(([path, entity]) => {
      const key = path.join("-");
      return [key, { ...entity, name: path.join(" "), unique_id: `${idOf(base)}_${key}` }] as const;
    });
  if (entities.length === 0) return undefined;
  // A device's readings stay in its state through an outage.
  const connected = { topic: `${base}/state`, value_template: "{{ 'online' if value_json.Connected else 'offline' }}" };
  return JSON.stringify({
    device: { identifiers: [idOf(base)], name: base, model: id },
    origin: { name: "dsshost" },
    state_topic: `${base}/state`,
    availability: [{ topic: bridgeStatus }, { topic: `${base}/status` }, ...(isDevice ? [connected] : [])],
    availability_mode: "all",
    components: Object.fromEntries(entities),
  });
}
