/** What /metrics shows of a node besides its services. */
import { LOG_LEVELS, type NodeLog } from "../host/node-log.js";
import type { Peers } from "../host/peers.js";
import type { Family } from "../http/monitoring/exposition.js";
import { family } from "../http/monitoring/metrics.js";

export function hostMetrics({ byOrigin, linked }: Peers, { counts }: NodeLog): Family[] {
  return [
    family(
      "dsshost_link_up",
      "1 while the link to a node that this one calls is open.",
      [...byOrigin.keys()].map((peer) => [{ peer }, Number(linked.includes(peer))]),
    ),
    family(
      "dsshost_log_entries_total",
      "Log entries, whatever the verbosity.",
      LOG_LEVELS.map((level) => [{ level }, counts[level]]),
    ),
  ];
}
