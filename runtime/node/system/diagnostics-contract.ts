import { t } from "../../data/t.js";
import { contract } from "../../dss/contract/contract.js";
import { op } from "../../dss/contract/op.js";
import { HEALTHS } from "../../dss/instance/health.js";
import { historyOperations } from "../../features/history/history-contract.js";
import { TraceRequest, TraceResponse } from "../../features/trace/trace-contract.js";
import { ContractDescription } from "../../host/describe.js";

const Milliseconds = t.double({ unit: "ms" });
const Count = (description: string) => t.double({ description });
const Binding = t.struct("Binding", {
  Name: t.string(),
  Contract: t.string(),
  Service: t.string(),
  Remote: t.bool({ description: "Whether it is on another node." }),
});

const Problem = t.struct("ServiceProblem", {
  Path: t.string(),
  Contract: t.string(),
  Health: t.enum("ProblemHealth", HEALTHS, {
    description: "failed: it did not start, or has used up its restarts. unsaved: its last save failed.",
  }),
  Reason: t.optional(t.string()),
  Since: t.dateTime({ description: "The node's present date less For." }),
  For: t.double({ unit: "ms", description: "How long it has had this health, on the steady clock." }),
  Restarts: t.int(),
});

/** A reader refuses a member that it does not know, so this list cannot grow. */
const BASIC_HEALTHS = ["ok", "faulting", "blocked", "starting", "restarting", "stopping"] as const;

const ServiceHealth = t.struct("ServiceHealth", {
  Path: t.string(),
  Contract: t.string(),
  Offers: t.list(t.struct("OfferedContract", { Contract: t.string(), Path: t.string() })),
  System: t.bool({ description: "Whether it is a part of the node." }),
  Permanent: t.bool({ description: "Whether it refuses Drop." }),
  HasView: t.bool({ description: "Whether it brings a view of its own for the console." }),
  Health: t.enum("Health", BASIC_HEALTHS, {
    description:
      "faulting: a fault in the last 10 s. blocked: requests wait behind a task that has run for 2 s. " +
      "A failed service is restarting here, and an unsaved one faulting: see Problems.",
  }),
  Requests: Count("Requests received since it was created."),
  Notifications: Count("Changes announced while it had subscribers."),
  Faults: Count("Requests and tasks that failed."),
  Restarts: t.int(),
  Queue: t.int({ description: "Requests and tasks that wait or are under way." }),
  Subscribers: t.int(),
  MissedTicks: t.double({ default: 0, description: "Ticks of `every` that were skipped." }),
  Partners: t.list(Binding),
});

const Task = t.struct("Task", {
  Operation: t.string(),
  Behavior: t.enum("Behavior", ["exclusive", "concurrent", "independent"]),
  Caller: t.optional(t.string({ description: "The task that waits for it, if it is a service's." })),
  RunningFor: t.optional(Milliseconds),
  Awaits: t.list(t.string(), { description: "Its own requests that are unanswered." }),
});

const Inspection = t.struct("Inspection", {
  Service: ServiceHealth,
  Problem: t.optional(Problem),
  Holders: t.list(Task, { description: "The tasks that are running." }),
  Waiting: t.list(Task, { description: "The first 100 in the queue." }),
  TimedSince: t.dateTime({ description: "Timing begins with an `inspect` and ends a minute after the last one." }),
  Handlers: t.list(
    t.struct("HandlerTime", {
      Operation: t.string(),
      Count: Count("Runs since TimedSince."),
      MeanWait: Milliseconds,
      LongestWait: Milliseconds,
      MeanRun: Milliseconds,
      LongestRun: Milliseconds,
    }),
  ),
  Loops: t.list(
    t.struct("LoopTiming", {
      Period: Milliseconds,
      Ticks: Count("Ticks that ran."),
      Missed: Count("Ticks that were skipped, since the one before had not ended."),
      MeanLateness: Milliseconds,
      LongestLateness: Milliseconds,
    }),
    { default: [], description: "How punctual `every` has been, for each period." },
  ),
  Subscriptions: t.list(
    t.struct("SubscriptionHealth", {
      Path: t.string({ description: "What it is subscribed to." }),
      Subscriber: t.optional(t.string({ description: "A service's path or a peer's address, if known." })),
      Key: t.optional(t.string()),
      Backlog: t.int(),
      Lost: Count("Notifications that it fell too far behind to get."),
    }),
    { description: "The first 100." },
  ),
  RecentFaults: t.list(
    t.struct("PastFault", { Time: t.dateTime(), Operation: t.string(), Subcode: t.string(), Reason: t.string() }),
    { description: "The last 10, oldest first." },
  ),
});

/** The system service that tells how the node's services are doing. It announces nothing, so poll it. */
export const Diagnostics = contract({
  id: "urn:dsshost:2026/12/diagnostics",
  description: "How the node's services are doing. It announces nothing, so read it again to follow it.",
  state: t.struct("DiagnosticsState", {
    Time: t.double({ unit: "ms", description: "On the node's clock. Rates follow from two readings." }),
    Services: t.list(ServiceHealth),
    Problems: t.list(Problem, { default: [], description: "Each service that is not ok, whether or not it runs." }),
  }),
  operations: {
    /** Who holds a service's lock and who waits, its handlers' times, subscribers and latest faults. */
    inspect: op.query(t.struct("InspectRequest", { Path: t.string() }), Inspection, {
      description: "Who holds a service's lock and who waits, its handlers' times, subscribers and latest faults.",
    }),
    /** The newest spans of this node and of those it has links to. They are kept for a minute after each call. */
    trace: op.query(TraceRequest, TraceResponse, {
      description:
        "The newest spans of this node and of those it has links to. They are kept for a minute after each call.",
    }),
    /** The state and operations that a running service has at a path. */
    describe: op.query(t.struct("DescribeServiceRequest", { Path: t.string() }), ContractDescription, {
      description: "The state and operations that a running service has at a path.",
    }),
    ...historyOperations,
  },
});
