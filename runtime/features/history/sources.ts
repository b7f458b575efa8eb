/** Answers the plot page about this node, and passes its questions on to other nodes that this one already knows. */
import { show } from "../../data/error.js";
import { declarationOf } from "../../data/type.js";
import type { RequestOptions } from "../../dss/contract/client-types.js";
import { messageOf } from "../../dss/contract/fault.js";
import { normalPath } from "../../dss/contract/path.js";
import type { Runtime } from "../../dss/instance/runtime.js";
import { listFields } from "./fields.js";
import { History } from "./history.js";
import type { FieldsResponse, HistoryRequest, HistoryResponse, SourcesResponse } from "./history-contract.js";

const WAIT = { timeout: 2000 };

type Place = Pick<HistoryRequest, "Node" | "Path">;

/** The /diagnostics of another node. */
export interface RemoteSources {
  /** Its services. */
  sources(request: object, options: RequestOptions): Promise<SourcesResponse>;
  /** The numbers of one of them. */
  fields(request: Place, options: RequestOptions): Promise<FieldsResponse>;
  /** Their values. */
  history(request: HistoryRequest, options: RequestOptions): Promise<HistoryResponse>;
}

/** The handlers of `sources`, `fields` and `history`. None rejects. */
export class Sources {
  private readonly local: History;

  /** `nodes` gives the only origins that are ever passed to `connect`. */
  constructor(
    private readonly runtime: Runtime,
    private readonly nodes: () => Promise<string[]>,
    private readonly connect: (origin: string) => RemoteSources,
    private readonly conceal: (text: string) => string,
  ) {
    this.local = new History(runtime);
  }

  /** The other nodes, and the services of one node. */
  async sources({ Node }: Pick<Place, "Node">): Promise<SourcesResponse> {
    const Nodes = await this.nodes();
    if (Node === undefined) return { Nodes, Paths: this.runtime.registry.listed().map(({ path }) => path) };
    try {
      return { ...(await (await this.remote(Node)).sources({}, WAIT)), Nodes };
    } catch (error) {
      return { Nodes, Paths: [], Problem: this.explain(error) };
    }
  }

  /** The numbers that a service's state has at present. */
  async fields({ Node, Path }: Place): Promise<FieldsResponse> {
    try {
      if (Node !== undefined) return await (await this.remote(Node)).fields({ Path }, WAIT);
      const port = this.runtime.registry.at(normalPath(Path));
      if (port === undefined) throw new Error(`This node has no service at ${normalPath(Path)}`);
      const state = await this.runtime.client(port.facet.contract, port.path).get({}, WAIT);
      return { Fields: listFields(declarationOf(port.facet.state.type), state) };
    } catch (error) {
      return { Fields: [], Problem: this.explain(error) };
    }
  }

  /** A field's history is kept by the node that runs its service. */
  async history({ Node, ...request }: HistoryRequest): Promise<HistoryResponse> {
    const { local } = this;
    if (Node === undefined) return local.read(request);
    try {
      const remote = await this.remote(Node);
      const sent = local.now();
      const answer = await remote.history(request, WAIT);
      const Uncertainty = (local.now() - sent) / 2;
      return { ...answer, Offset: sent + Uncertainty - answer.Now, Uncertainty };
    } catch (error) {
      return { Now: local.now(), Offset: 0, Uncertainty: 0, Fields: [], Problem: this.explain(error) };
    }
  }

  private async remote(origin: string): Promise<RemoteSources> {
    if ((await this.nodes()).includes(origin)) return this.connect(origin);
    throw new Error(`This node has no link to ${show(origin)}`);
  }

  private explain(error: unknown): string {
    return this.conceal(messageOf(error));
  }
}
