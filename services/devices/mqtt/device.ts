/** A device that speaks MQTT, from a table of its topics. */
import { Fault, t, type Service } from "dsshost";
import { messageOf } from "../../robotics/tasks.js";
import { deviceService, type Driver } from "../device-service.js";
import { failedWrite } from "../line/line-driver.js";
import { compileTable, need, within } from "../table.js";
import type { DeviceContract, DeviceOptions, NamesWhere, Values } from "../table.js";
import { Broker, type BrokerTask } from "./broker.js";
import { commandsFor, compileField, FIELD_OPTIONS, needTopic, valueAt } from "./fields.js";
import type { MqttField, TopicField } from "./fields.js";
import { MAX_PAYLOAD_BYTES, type Message } from "./session.js";
import { BROKER_FIELDS, parseBrokerUrl, refuseMovedPassword, topicProblem, type BrokerSettings } from "./settings.js";

type MqttFields = Readonly<Record<string, MqttField>>;

/** The topics of an `mqttDevice`. */
export interface MqttOptions<F extends MqttFields> extends DeviceOptions<F> {
  /** The default of the state's `TopicPrefix`, which goes before each topic, so that one table serves many devices. */
  readonly topicPrefix?: string;
  /** Where the device's will says "online" or "offline". While it is not online, `Connected` is false. */
  readonly availability?: Pick<MqttField, "path" | "words"> & { readonly topic: string };
  /** For a device that reports only when asked: a message to publish at each `PollingInterval`. */
  readonly poll?: { readonly topic: string; readonly payload?: string };
}

type ValueOfField<Field> = Field extends { type: "bool" }
  ? boolean
  : Field extends { type: "string" }
    ? string
    : number;
type ValuesOf<F> = { -readonly [Name in keyof F]: ValueOfField<F[Name]> };
type MqttSettings = BrokerSettings & { TopicPrefix: string; PollingInterval: number };

const settingsWith = (topicPrefix: string) => ({
  TopicPrefix: t.string({ default: topicPrefix, description: "Goes before each topic, with a slash" }),
  ...BROKER_FIELDS,
});

interface Table {
  readonly fields: ReadonlyMap<string, TopicField>;
  readonly availability: TopicField | undefined;
  readonly poll: MqttOptions<MqttFields>["poll"];
}

/** Not a field's name, since those begin with a letter. */
const AVAILABILITY = "$availability";

function mqttDriver(
  { fields, availability, poll }: Table,
  state: MqttSettings,
  onChange: (isReading: boolean) => void,
) {
  const settings = { ...state };
  const full = (topic: string): string => (settings.TopicPrefix ? `${settings.TopicPrefix}/${topic}` : topic);
  const readers = new Map<string, [string, TopicField][]>();
  for (const [name, field] of availability ? [...fields, [AVAILABILITY, availability] as const] : fields) {
    if (field.topic !== undefined)
      readers.set(full(field.topic), [...(readers.get(full(field.topic)) ?? []), [name, field]]);
  }
  const values: Values = {};
  const problems = new Map<string, string>();
  let pending: { isReading: boolean } | undefined;
  let lastWrite = Promise.resolve();

  /** A burst of messages costs one notification. */
  function changed(isReading: boolean): void {
    if (pending !== undefined) return void (pending.isReading ||= isReading);
    const change = (pending = { isReading });
    setImmediate(() => {
      pending = undefined;
      onChange(change.isReading);
    });
  }

  function onMessage({ topic, payload, retain }: Message): void {
    const text = payload.length > MAX_PAYLOAD_BYTES ? undefined : new TextDecoder().decode(payload);
    let json: unknown;
    let [isReading, isBad] = [false, false];
    for (const [name, { path, decode }] of readers.get(topic) ?? []) {
      try {
        if (text === undefined) throw new Error(`the message has more than ${MAX_PAYLOAD_BYTES} bytes`);
        // An empty message clears a retained value.
        const given = text === "" ? null : path.length === 0 ? text : valueAt((json ??= JSON.parse(text)), path);
        // Many devices report only what has changed.
        if (given === undefined) continue;
        values[name] = given === null ? undefined : decode(given);
        problems.delete(name);
        // Nobody knows how old a retained value is.
        isReading ||= !retain && name !== AVAILABILITY;
      } catch (error) {
        isBad = true;
        const cause = error instanceof SyntaxError ? "the message is not JSON" : messageOf(error);
        problems.set(name, `${name.replace("$", "The ")} cannot be read from ${topic}: ${cause}`);
      }
    }
    if (isBad) broker.statistics.BadAnswers++;
    changed(isReading);
  }

  const broker: Broker = new Broker({
    settings,
    onMessage,
    onStatus: () => onChange(false),
    async greet(session) {
      values[AVAILABILITY] = undefined;
      await session.subscribe([...readers.keys()]);
      // Retained messages follow the acknowledgement, and one more round trip waits for them.
      await session.roundTrip();
      if (poll) session.post(full(poll.topic), poll.payload ?? "");
    },
  });

  const absence = (): string | undefined =>
    availability === undefined || values[AVAILABILITY] === true
      ? undefined
      : (problems.get(AVAILABILITY) ?? `The device is not online, by ${full(availability.topic!)}`);

  function requireDevice() {
    const session = broker.require();
    if (absence() === undefined) return session;
    throw new Fault("DestinationUnreachable", `${absence()}, so nothing was sent`);
  }

  async function pollForEver(task: BrokerTask, topic: string, payload = ""): Promise<void> {
    for (let waited = 0; ;) {
      // Short sleeps let a new interval take effect.
      const step = Math.min(Math.max(settings.PollingInterval - waited, 0), 1000);
      await task.sleep(step);
      if ((waited += step) < settings.PollingInterval) continue;
      waited = 0;
      if (broker.problem === undefined && absence() === undefined) broker.session!.post(full(topic), payload);
    }
  }

  return {
    get values() {
      const { [AVAILABILITY]: _, ...readings } = values;
      return readings;
    },
    statistics: broker.statistics,
    tried: broker.tried,
    get isConnected() {
      return (broker.problem ?? absence()) === undefined;
    },
    get problem() {
      return broker.problem ?? absence() ?? ([...problems.values()].join("; ") || undefined);
    },
    run: async (task) =>
      void (await Promise.all([broker.run(task), poll && pollForEver(task, poll.topic, poll.payload)])),
    close: () => Promise.resolve(broker.close()),
    setTiming: (PollingInterval, Timeout) => void Object.assign(settings, { PollingInterval, Timeout }),
    read: () => Promise.resolve().then(() => void requireDevice()),
    write(task, given) {
      const named = [...fields].filter(([name]) => name in given);
      const commands = commandsFor(named.map(([name, field]) => [name, field, given[name]]));
      const session = requireDevice();
      const labels = commands.map(({ names }) => names.join(", "));
      const send = async (): Promise<void> => {
        task.throwIfLate();
        // A broker that has stalled would find the command in its buffer, and pass it on whenever it went on.
        await session.roundTrip().catch((error: unknown) => {
          throw new Fault("DestinationUnreachable", `${session.reason ?? messageOf(error)}. Nothing was written.`);
        });
        // The device's will may have come meanwhile.
        requireDevice();
        for (const [index, { names, topic, payload }] of commands.entries()) {
          task.throwIfLate();
          await session.command(full(topic), payload, task.signal).catch((error: unknown) => {
            const unknown = `${session.reason}. The command may have been carried out, and is not sent again.`;
            throw failedWrite(labels, index, session.reason ? new Fault("DestinationUnreachable", unknown) : error);
          });
          // A field that has a topic shows only what the device reports.
          for (const name of names) if (fields.get(name)!.topic === undefined) values[name] = given[name];
        }
      };
      // The messages of two writes never interleave, so the later write wins on each topic.
      const writing = lastWrite.then(send);
      lastWrite = writing.catch(() => {});
      return task.io(writing);
    },
  } satisfies Driver;
}

/** Makes a contract and its service for a device whose values are in MQTT messages. */
export function mqttDevice<const F extends MqttFields>(
  options: MqttOptions<F>,
): Service<DeviceContract<ValuesOf<F>, NamesWhere<F, { writable: true }>, ReturnType<typeof settingsWith>>> {
  const known = { device: ["topicPrefix", "availability", "poll"], field: FIELD_OPTIONS };
  const fields = compileTable(options, known, compileField);
  const { id, topicPrefix = "", poll } = options;
  const availability = within(id, () => {
    if (topicPrefix !== "") needTopic("topicPrefix", topicPrefix);
    if (poll !== undefined) needTopic("poll.topic", poll.topic);
    need(typeof (poll?.payload ?? "") === "string", "poll.payload is a text");
    const field = options.availability && ({ words: ["offline", "online"], ...options.availability } as const);
    return field && within("availability", () => compileField({ ...field, type: "bool" }, "availability"));
  });
  return deviceService(options, {
    columns: fields,
    settings: settingsWith(topicPrefix),
    defaultTimeout: 3000,
    reportsByItself: true,
    checkUrl: (url) => void parseBrokerUrl(url),
    checkSettings(next, present) {
      const problem = next.TopicPrefix === "" ? undefined : topicProblem(next.TopicPrefix);
      if (problem !== undefined) throw new Fault("MessageNotSupported", `TopicPrefix: ${problem}`);
      if (present !== undefined) refuseMovedPassword(present as never, next as never);
    },
    connect: (settings, onChange) => mqttDriver({ fields, availability, poll }, settings as never, onChange),
  }) as never;
}
