/** The figures of /metrics. They come from counters that the node keeps anyway, so they cost nothing between scrapes. */
import { performance } from "node:perf_hooks";
import type { Instance } from "../../dss/instance/instance.js";
import type { ServiceStatus } from "../../dss/instance/health-survey.js";
import { LATENESS_BOUNDS_MS, tickStatsOf } from "../../dss/instance/tick-stats.js";
import type { Family, Sample } from "./exposition.js";

const publishersOf = ({ announcer }: Instance) => [...(announcer?.publishers.values() ?? [])];
const sum = <T>(items: readonly T[], of: (item: T) => number): number => items.reduce((all, item) => all + of(item), 0);

const PER_SERVICE: [name: string, help: string, read: (instance: Instance) => number][] = [
  ["requests_total", "Requests received.", ({ requests }) => requests],
  ["faults_total", "Requests and tasks that failed.", ({ faults }) => faults?.total ?? 0],
  ["restarts_total", "Restarts after a failed task.", ({ supervisor }) => supervisor?.restarts ?? 0],
  ["notifications_total", "Changes announced to subscribers.", (each) => sum(publishersOf(each), ({ seq }) => seq)],
  [
    "notifications_lost_total",
    "Notifications that subscribers fell too far behind to get.",
    ({ announcer }) => announcer?.lost ?? 0,
  ],
  ["queue_length", "Requests and tasks that wait or are under way.", ({ mailbox }) => mailbox.load],
  ["subscribers", "Open subscriptions.", (each) => sum(publishersOf(each), ({ subscriptions }) => subscriptions.size)],
];

export const family = (name: string, help: string, samples: readonly Sample[]): Family => {
  return { name, help, samples, type: name.endsWith("_total") ? "counter" : "gauge" };
};

function healthSample({ path, health, reason }: ServiceStatus): Sample {
  return [{ service: path, health }, 1, "", reason && `${path} is ${health}: ${reason}`];
}

function tickMetrics(instances: readonly Instance[]): Family[] {
  const all = instances.flatMap((instance) =>
    tickStatsOf(instance).map((stats) => ({
      labels: { service: instance.path, period_seconds: String(stats.period / 1000) },
      stats,
    })),
  );
  const histograms = all.flatMap(({ labels, stats }): Sample[] => {
    let total = 0;
    const buckets = LATENESS_BOUNDS_MS.map((bound, at): Sample => {
      const le = bound === Infinity ? "+Inf" : String(bound / 1000);
      return [{ ...labels, le }, (total += stats.buckets[at]!), "_bucket"];
    });
    return [...buckets, [labels, stats.totalLateness / 1000, "_sum"], [labels, stats.count, "_count"]];
  });
  const help = "How long after its time each tick of self.every began.";
  return [
    { name: "dsshost_tick_lateness_seconds", type: "histogram", help, samples: histograms },
    family(
      "dsshost_ticks_missed_total",
      "Ticks of self.every that were skipped, since the one before had not ended.",
      all.map(({ labels, stats }) => [labels, stats.missed]),
    ),
  ];
}

export function serviceMetrics(statuses: readonly ServiceStatus[]): Family[] {
  const instances = statuses.flatMap(({ instance }) => instance ?? []);
  return [
    family(
      "dsshost_service_info",
      "Each service's contract.",
      statuses.map(({ path, contractId }) => [{ service: path, contract: contractId }, 1]),
    ),
    family("dsshost_service_health", "1 for the health that each service has now.", statuses.map(healthSample)),
    family(
      "dsshost_service_health_age_seconds",
      "How long each service has had its present health.",
      statuses.map(({ path, duration }) => [{ service: path }, Math.round(duration) / 1000]),
    ),
    ...PER_SERVICE.map(([name, help, read]) =>
      family(
        `dsshost_${name}`,
        help,
        instances.map((instance) => [{ service: instance.path }, read(instance)]),
      ),
    ),
    ...tickMetrics(instances),
  ];
}

export function processMetrics(): Family[] {
  const { user, system } = process.cpuUsage();
  const { rss, heapUsed } = process.memoryUsage();
  const one = (name: string, help: string, value: number): Family => family(name, help, [[{}, value]]);
  return [
    one("process_cpu_seconds_total", "User and system CPU time.", (user + system) / 1e6),
    one("process_resident_memory_bytes", "Resident memory.", rss),
    one(
      "process_start_time_seconds",
      "When the process started, since 1970.",
      Math.round(performance.timeOrigin / 1000),
    ),
    one("nodejs_heap_size_used_bytes", "JavaScript heap in use.", heapUsed),
    one(
      "dsshost_busy_seconds_total",
      "Time for which the services' thread was not idle.",
      performance.eventLoopUtilization().active / 1000,
    ),
  ];
}
