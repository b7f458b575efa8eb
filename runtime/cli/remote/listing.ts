/** The services of one node: its directory, with their health where the caller may read /diagnostics. */
import { fromJson } from "../../data/json.js";
import type { StateOf } from "../../dss/contract/client-types.js";
import { Directory, DIRECTORY_PATH } from "../../dss/contract/directory-contract.js";
import { Diagnostics } from "../../node/system/diagnostics-contract.js";
import { membersOf, Refused, type RemoteNode } from "./remote-node.js";

type Health = StateOf<typeof Diagnostics>["Services"][number];
type Problem = StateOf<typeof Diagnostics>["Problems"][number];

export type Listed = Pick<Health, "Path" | "Contract"> &
  Partial<Pick<Health, "System" | "Requests" | "Faults" | "Restarts" | "Queue" | "Subscribers">> &
  Partial<Pick<Problem, "Health" | "Reason" | "For">> & {
    /** When it entered its health, in ISO 8601. */
    readonly Since?: string;
    /** Its URL. */
    readonly Service: string;
    /** For a generic contract, the path of the service that offers it. */
    readonly OfferedBy?: string;
  };

const healthIn = ({ Health, Reason, Since, For }: Problem) => ({ Health, Reason, Since: Since.toISOString(), For });

async function fromDiagnostics(node: RemoteNode): Promise<Listed[]> {
  const answer = await node.ask("/diagnostics");
  if (!Array.isArray(membersOf(answer).Services)) throw node.stranger();
  const { Services, Problems } = fromJson(Diagnostics.state, answer, { lenient: true }) as StateOf<typeof Diagnostics>;
  const problems = new Map(Problems.map((problem) => [problem.Path, problem]));
  const running = Services.flatMap(
    ({ Path, Contract, Offers, System, Health, Requests, Faults, Restarts, Queue, Subscribers }): Listed[] => {
      const problem = problems.get(Path);
      problems.delete(Path);
      const health = problem === undefined ? { Health } : healthIn(problem);
      return [
        {
          Path,
          Contract,
          Service: node.origin + Path,
          System,
          ...health,
          Requests,
          Faults,
          Restarts,
          Queue,
          Subscribers,
        },
        ...Offers.map((offer) => ({ ...offer, Service: node.origin + offer.Path, System, ...health, OfferedBy: Path })),
      ];
    },
  );
  const gone = [...problems.values()].map((problem) => {
    const { Path, Contract, Restarts } = problem;
    const counters = { Requests: 0, Faults: 0, Restarts, Queue: 0, Subscribers: 0 };
    return { Path, Contract, Service: node.origin + Path, System: false, ...healthIn(problem), ...counters };
  });
  return [...running, ...gone];
}

async function fromDirectory(node: RemoteNode): Promise<Listed[]> {
  const answer = await node.ask(DIRECTORY_PATH);
  const { RecordList } = fromJson(Directory.state, answer, { lenient: true }) as StateOf<typeof Directory>;
  return RecordList.map(({ Contract, Service }) => ({
    Path: node.pathOf(Service),
    Contract,
    Service,
  }));
}

/** By path, the node's own last. Unlike the directory, /diagnostics also has those that are starting or have failed. */
export async function servicesOn(node: RemoteNode): Promise<Listed[]> {
  const services = await fromDiagnostics(node).catch((error: unknown) => {
    if (error instanceof Refused && error.status === 403) return fromDirectory(node);
    throw error;
  });
  return services.sort((a, b) => Number(a.System ?? 0) - Number(b.System ?? 0) || (a.Path < b.Path ? -1 : 1));
}
