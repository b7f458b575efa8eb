/** Exposes chosen services of this node on an MQTT broker. */
import { isDeepStrictEqual } from "node:util";
import { Fault, service, type Cancellable, type ReadingSelf, type Self, type StateOf } from "dsshost";
import { messageOf, underLock } from "../../robotics/tasks.js";
import { MqttBridge } from "./bridge-contract.js";
import { Broker } from "./broker.js";
import { serve, type Command } from "./commands.js";
import { discoveryMessage, discoveryTopic } from "./home-assistant.js";
import { publish } from "./publisher.js";
import type { Message, Session } from "./session.js";
import { parseBrokerUrl, refuseMovedPassword, topicProblem } from "./settings.js";

type State = StateOf<typeof MqttBridge>;

interface Locals {
  task?: Cancellable;
  broker?: Broker | undefined;
  problem?: { readonly reason: string; readonly since: number } | undefined;
}
type BridgeSelf = Self<typeof MqttBridge, Record<never, never>, Locals>;
type BridgeTask = ReadingSelf<typeof MqttBridge, Record<never, never>, Locals>;

/** A flood of bad commands is counted, and logged only this often. */
const WARNING_INTERVAL_MS = 1000;

const baseOf = ({ Prefix }: State, path: string): string => `${Prefix}/${path.replace(/^\/+|\/+$/g, "")}`;

function check(state: State): void {
  function refuseIf(name: string, problem: string | false | undefined): void {
    if (problem) throw new Fault("MessageNotSupported", `${name}: ${problem}`);
  }
  try {
    if (state.Url !== "") parseBrokerUrl(state.Url);
  } catch (error) {
    refuseIf("Url", messageOf(error));
  }
  for (const name of ["Prefix", "DiscoveryPrefix"] as const) {
    refuseIf(name, topicProblem(state[name]) ?? (/^\$|\/$/.test(state[name]) && "it starts with $ or ends with /"));
  }
  const bases = state.Services.map(({ Path }) => baseOf(state, Path).toLowerCase());
  for (const [at, { Path }] of state.Services.entries()) {
    const name = `Services[${at}].Path`;
    refuseIf(name, !/^\/?[^/:]+(\/[^/]+)*\/?$/.test(Path) && `expected a path such as /oven, but got "${Path}"`);
    refuseIf(name, topicProblem(Path));
    refuseIf(name, bases.indexOf(bases[at]!) < at && `${Path} is listed twice`);
    const isCommandTopic = bases.some((base) => bases[at] === `${base}/call`);
    refuseIf(name, isCommandTopic && `the topics of ${Path} are the commands of another service`);
  }
}

/** The retained topics that a bridge with these settings fills. */
const retainedTopics = (state: State): string[] =>
  state.Services.map(({ Path }) => baseOf(state, Path)).flatMap((base) => [
    ...[`${base}/state`, `${base}/status`],
    ...(state.HomeAssistant ? [discoveryTopic(state.DiscoveryPrefix, base)] : []),
  ]);

function showProblem(self: BridgeSelf, reason: string | undefined): void {
  const { locals } = self;
  if (reason !== undefined && reason !== locals.problem?.reason) self.log.warning(reason);
  if (reason === undefined && locals.problem !== undefined) self.log.info("All services are published");
  locals.problem = reason === undefined ? undefined : { reason, since: locals.problem?.since ?? self.elapsed() };
  self.state.Status = reason ?? "Connected";
}

/** `obsolete` are retained topics of earlier settings, which are cleared. */
function runBridge(task: BridgeTask, settings: State, obsolete: string[]): Promise<void> {
  const exposed = settings.Services.map(({ Path, Commands }) => {
    const base = baseOf(settings, Path);
    return { path: base.slice(settings.Prefix.length), base, isAllowed: Commands };
  });
  const statusTopic = `${settings.Prefix}/status`;
  const problems = new Map<string, string | undefined>();
  const counts = { RefusedCommands: settings.RefusedCommands, DroppedEvents: settings.DroppedEvents };
  let [isShowing, lastWarning] = [false, -Infinity];

  function show(): void {
    if (isShowing) return;
    isShowing = true;
    void underLock<BridgeSelf>(task, (self) => {
      isShowing = false;
      if (task.signal.aborted) return;
      Object.assign(self.state, counts, { Connected: broker.problem === undefined });
      const missing = [...problems].flatMap(([path, problem]) => (problem ? `${path}: ${problem}` : []));
      showProblem(self, broker.problem ?? (missing.join("; ") || undefined));
      self.notify();
    });
  }

  function onDropped(): void {
    counts.DroppedEvents++;
    show();
  }

  function commandOn(topic: string): Command | undefined {
    const [, setBase] = /^(.+)\/set$/.exec(topic) ?? [];
    const [, callBase, operation] = /^(.+)\/call\/([^/]*)$/.exec(topic) ?? [];
    const called = exposed.find(({ base }) => base === callBase);
    const target = called ?? exposed.find(({ base }) => base === setBase);
    return target && { ...target, operation: called && operation };
  }

  const isOwn = (topic: string): boolean =>
    topic === statusTopic ||
    topic.startsWith("$") ||
    topic.startsWith(`${settings.DiscoveryPrefix}/`) ||
    commandOn(topic) !== undefined ||
    exposed.some(({ base }) => topic.startsWith(base) && /^\/(state$|status$|event\/)/.test(topic.slice(base.length)));

  async function onMessage(message: Message, session: Session): Promise<void> {
    if (message.topic === statusTopic) {
      // The will of an earlier process comes only when the broker gives that connection up.
      if (String(message.payload) === "offline") await session.retain(statusTopic, "online").catch(() => {});
      return;
    }
    const command = commandOn(message.topic);
    // An empty retained message only clears the topic.
    if (command === undefined || (message.retain && message.payload.length === 0)) return;
    const { fault, isReplyDropped } = await serve(task, session, command, message, isOwn);
    if (task.signal.aborted) return;
    if (isReplyDropped) onDropped();
    if (fault === undefined) return;
    counts.RefusedCommands++;
    show();
    if (task.elapsed() - lastWarning < WARNING_INTERVAL_MS) return;
    lastWarning = task.elapsed();
    task.log.warning(`${message.topic}: ${fault.reason}`);
  }

  async function greet(session: Session): Promise<void> {
    problems.clear();
    for (; obsolete.length > 0; obsolete.pop()) await session.retain(obsolete.at(-1)!, "");
    const commands = exposed.flatMap(({ base }) => [`${base}/set`, `${base}/call/+`]);
    await session.subscribe([statusTopic, ...commands], { keepsRetainFlag: true });
    await session.retain(statusTopic, "online");
    for (const { path, base, isAllowed } of exposed) {
      void publish(task, session, {
        ...{ path, base, interval: settings.Interval, onDropped },
        async announce({ contract }) {
          const topics = { base, bridgeStatus: statusTopic, takesCommands: isAllowed };
          const message = settings.HomeAssistant ? discoveryMessage(contract, topics) : undefined;
          if (message !== undefined) await session.retain(discoveryTopic(settings.DiscoveryPrefix, base), message);
        },
        onProblem(problem) {
          problems.set(path, problem);
          show();
        },
      });
    }
  }

  const broker = new Broker({
    settings,
    statusTopic,
    greet,
    onStatus: show,
    onMessage: (...given) => void onMessage(...given),
  });
  task.locals.broker = broker;
  return broker.run(task);
}

function connect(self: BridgeSelf, obsolete: string[] = []): void {
  Object.assign(self.state, { Connected: false, Status: "Connecting" });
  if (self.state.Url === "") return showProblem(self, "No Url is set");
  const settings = structuredClone(self.state);
  self.locals.task = self.spawn((task) => runBridge(task, settings, obsolete));
}

function disconnect({ locals }: BridgeSelf): void {
  locals.broker?.close();
  locals.task?.cancel();
}

export default service(MqttBridge, {
  path: "/mqttbridge",
  initialState: { optional: true },
  locals: (): Locals => ({}),
  health: ({ locals }) => locals.problem,
  start(self) {
    check(self.state);
    connect(self);
  },
  stop: disconnect,
  handlers: {
    replace(self, next) {
      const present = self.state;
      if (isDeepStrictEqual(next, present)) return;
      check(next);
      refuseMovedPassword(present, next);
      const kept = new Set(retainedTopics(next));
      disconnect(self);
      self.state = next;
      connect(self, next.Url === present.Url ? retainedTopics(present).filter((topic) => !kept.has(topic)) : []);
    },
  },
});
