import { holding } from "../../ccr/clock.js";
import type { Call } from "../../dss/call/call.js";
import type { StateOf } from "../../dss/contract/client-types.js";
import { operationsOf } from "../../dss/contract/contract.js";
import { Fault } from "../../dss/contract/fault.js";
import { normalPath } from "../../dss/contract/path.js";
import type { Health } from "../../dss/instance/health.js";
import type { Instance } from "../../dss/instance/instance.js";
import type { Runtime } from "../../dss/instance/runtime.js";
import type { ServicePort } from "../../dss/instance/service-port.js";
import { tickStatsOf } from "../../dss/instance/tick-stats.js";
import { jobOf } from "../../dss/queue/mailbox.js";
import { service } from "../../dss/service/service.js";
import type { Service } from "../../dss/service/service-types.js";
import { historyOperations, pathsReadBy } from "../../features/history/history-contract.js";
import type { Sources } from "../../features/history/sources.js";
import type { SpanLog } from "../../features/trace/span-log.js";
import { describeContract, describeService } from "../../host/describe.js";
import { FLEET_SCHEME } from "../../host/peers.js";
import { statusOf, surveyHealth, type Conceal, type ServiceStatus } from "../../dss/instance/health-survey.js";
import { Diagnostics } from "./diagnostics-contract.js";
import { HandlerTimes } from "./handler-times.js";

type ServiceHealth = StateOf<typeof Diagnostics>["Services"][number];
type IsSystem = (service: Service) => boolean;

const MAX_LISTED = 100;

for (const name of Object.keys(historyOperations)) operationsOf(Diagnostics).get(name)!.pathsRead = pathsReadBy;

function basicHealth(health: Health): ServiceHealth["Health"] {
  if (health === "failed") return "restarting";
  return health === "unsaved" ? "faulting" : health;
}

function problemOf({ path, contractId, health, reason, since, duration, restarts }: ServiceStatus) {
  if (health === "ok") return undefined;
  return {
    Path: path,
    Contract: contractId,
    Health: health,
    Reason: reason,
    Since: since,
    For: Math.round(duration),
    Restarts: restarts,
  };
}

function summaryOf(instance: Instance, { health }: ServiceStatus, isSystem: IsSystem): ServiceHealth {
  const { path, ports, definition, partners, announcer, runtime } = instance;
  const publishers = [...(announcer?.publishers.values() ?? [])];
  return {
    Path: path,
    Contract: definition.contract.id,
    Offers: ports.slice(1).map((port) => ({ Contract: port.facet.contract.id, Path: port.path })),
    System: isSystem(definition.service),
    Permanent: definition.options.permanent ?? false,
    HasView: definition.options.view !== undefined,
    Health: basicHealth(health),
    Requests: instance.requests,
    Notifications: publishers.reduce((sum, { seq }) => sum + seq, 0),
    Faults: instance.faults?.total ?? 0,
    Restarts: instance.supervisor?.restarts ?? 0,
    Queue: instance.mailbox.load,
    Subscribers: publishers.reduce((sum, { subscriptions }) => sum + subscriptions.size, 0),
    MissedTicks: tickStatsOf(instance).reduce((sum, { missed }) => sum + missed, 0),
    Partners: [...(partners ?? [])].map(([Name, { uri }]) => {
      const Remote = runtime.localPath(uri) === undefined;
      return { Name, Contract: definition.options.partners![Name]!.contract.id, Service: uri, Remote };
    }),
  };
}

const taskOf = (call: Call) => ({
  Operation: jobOf(call).name,
  Behavior: jobOf(call).behavior,
  Caller: call.parent?.label,
  Awaits: [...(call.awaits ?? [])].slice(0, MAX_LISTED).map(({ label }) => label),
});

function subscriptionsOf(instance: Instance) {
  return [...(instance.announcer?.publishers ?? [])]
    .flatMap(([facet, { subscriptions }]) => [...subscriptions].map((subscription) => ({ facet, subscription })))
    .slice(0, MAX_LISTED)
    .map(({ facet, subscription: { subscriber, key, depth, lost } }) => {
      return { Path: instance.portOf(facet).path, Subscriber: subscriber, Key: key, Backlog: depth, Lost: lost };
    });
}

function inspect(instance: Instance, times: HandlerTimes, isSystem: IsSystem, conceal: Conceal) {
  const status = statusOf(instance, conceal);
  const { mailbox, faults } = instance;
  const { since, byOperation } = times.watch(instance);
  return {
    Service: summaryOf(instance, status, isSystem),
    Problem: problemOf(status),
    Holders: mailbox.holders
      .slice(0, MAX_LISTED)
      .map((call) => ({ ...taskOf(call), RunningFor: mailbox.heldFor(call) })),
    Waiting: mailbox.waiting.slice(0, MAX_LISTED).map(taskOf),
    TimedSince: since,
    Handlers: [...byOperation].map(([Operation, { count, waited, ran, longestWait, longestRun }]) => ({
      Operation,
      Count: count,
      MeanWait: waited / count,
      LongestWait: longestWait,
      MeanRun: ran / count,
      LongestRun: longestRun,
    })),
    Loops: tickStatsOf(instance).map(({ period, count, missed, totalLateness, longestLateness }) => ({
      Period: period,
      Ticks: count,
      Missed: missed,
      MeanLateness: count && totalLateness / count,
      LongestLateness: longestLateness,
    })),
    Subscriptions: subscriptionsOf(instance),
    RecentFaults: (faults?.recent ?? []).map(({ time, operation, subcode, reason }) => {
      return { Time: new Date(time), Operation: operation, Subcode: subcode, Reason: conceal(reason) };
    }),
  };
}

function describe({ instance, facet, path }: ServicePort) {
  const description = facet.subpath === "" ? describeService(instance.plan.service) : describeContract(facet.contract);
  return { ...description, Path: path };
}

/** `linked` gives the origins of the nodes that this one has a link to. */
export function diagnosticsService(
  runtime: Runtime,
  isSystem: IsSystem,
  linked: () => string[],
  conceal: Conceal,
): Service<typeof Diagnostics> {
  const { registry, clock } = runtime;
  const times = new HandlerTimes(runtime);
  let spans: Promise<SpanLog> | undefined;
  let sources: Promise<Sources> | undefined;

  async function otherNodes(): Promise<string[]> {
    const inFleet = (await registry.remoteDirectory?.otherNodes()) ?? [];
    return [...new Set([...linked().filter((origin) => !origin.startsWith(FLEET_SCHEME)), ...inFleet])];
  }

  function loadSources(): Promise<Sources> {
    const connect = (origin: string) => runtime.client(Diagnostics, `${origin}/diagnostics`);
    const load = () => holding(clock, import("../../features/history/sources.js"));
    return (sources ??= load().then(({ Sources }) => new Sources(runtime, otherNodes, connect, conceal)));
  }

  function portAt(uri: string): ServicePort {
    const port = registry.at(runtime.localPath(uri) ?? normalPath(uri));
    if (port === undefined) throw new Fault("UnknownEntry", `This node has no service at ${uri}`);
    return port;
  }

  return service(Diagnostics, {
    path: "/diagnostics",
    permanent: true,
    snapshot() {
      const statuses = surveyHealth(runtime, conceal);
      return {
        Time: clock.elapsed(),
        Services: statuses.flatMap((status) => (status.instance ? summaryOf(status.instance, status, isSystem) : [])),
        Problems: statuses.flatMap((status) => problemOf(status) ?? []),
      };
    },
    handlers: {
      inspect: (_, { Path }) => inspect(portAt(Path).instance, times, isSystem, conceal),
      async trace(self, request) {
        spans ??= import("../../features/trace/span-log.js").then(({ SpanLog }) => new SpanLog(runtime, isSystem));
        const peers = (await registry.remoteDirectory?.nodesBehind(linked())) ?? linked();
        return (await self.io(spans)).read(request, peers, (origin, onward, timeout) =>
          self.client(Diagnostics, `${origin}/diagnostics`).trace(onward, { timeout }),
        );
      },
      describe: (_, { Path }) => describe(portAt(Path)),
      sources: async (_, request) => (await loadSources()).sources(request),
      fields: async (_, request) => (await loadSources()).fields(request),
      history: async (_, request) => (await loadSources()).history(request),
    },
  });
}
