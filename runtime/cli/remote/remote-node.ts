/**
 * A running node, over HTTP. Every wait has a limit, a request is sent once, and no redirect is followed, so a token
 * goes only where the user sent it. Each failure is an error whose message names the cause and the fix.
 */
import { request as plainRequest, type IncomingMessage } from "node:http";
import { request as secureRequest } from "node:https";
import { messageOf } from "../../dss/contract/fault.js";

/** Lets the node's own ResponseTimeout, which says more, arrive first. */
const GRACE_MS = 2000;
const MAX_TIMER_MS = 2 ** 31 - 1;
export const MAX_ANSWER = 256 * 2 ** 20;

export interface Access {
  readonly token?: string;
  readonly ca?: Buffer;
  /** In milliseconds. */
  readonly timeout: number;
}

export interface Request {
  readonly query?: Readonly<Record<string, string | undefined>>;
  /** With one, the request is a POST. */
  readonly body?: { readonly type: string; readonly content: string | Buffer };
  /** Whether it may change something, so that a lost answer leaves the outcome open. */
  readonly changes?: boolean;
  /** In place of GET or POST. */
  readonly method?: "DELETE";
  /** Further headers, by names in lower case. */
  readonly headers?: Readonly<Record<string, string>>;
}

/** The node's answer was a fault. */
export class Refused extends Error {
  constructor(
    message: string,
    readonly status: number,
    readonly fault: object,
    /** The sub-path under which a proxy offers the node. */
    readonly basePath?: string,
  ) {
    super(message);
  }
}

/** No answer came, or only a part of one. */
export class Unreachable extends Error {}

export const jsonBody = (value: object): Request["body"] => ({
  type: "application/json",
  content: JSON.stringify(value),
});

export const membersOf = (value: unknown): Record<string, unknown> =>
  typeof value === "object" && value !== null ? (value as Record<string, unknown>) : {};

export class RemoteNode {
  /** `origin` is the node's URL, which has a path if a proxy offers the node under one. */
  constructor(
    readonly origin: string,
    private readonly access: Access,
  ) {}

  /** The answer as parsed JSON, or undefined if it has none. */
  ask(path: string, request: Request = {}): Promise<unknown> {
    return this.exchange(path, request, "application/json", async (response) =>
      response.statusCode === 204 ? undefined : this.jsonIn(response),
    );
  }

  /** As `ask`, but an answer of events is given as its open stream. The time limit ends when that has begun. */
  askOrStream(path: string, request: Request, accept: string): Promise<unknown> {
    return this.exchange(path, request, accept, async (response) => {
      if (response.headers["content-type"]?.startsWith("text/event-stream")) return response;
      return response.statusCode === 204 ? undefined : this.jsonIn(response);
    });
  }

  /** The open stream of a subscription. The time limit ends when it has begun. */
  subscribe(path: string, query: Request["query"]): Promise<IncomingMessage> {
    return this.exchange(path, { query }, "text/event-stream", (response) => {
      if (!response.headers["content-type"]?.startsWith("text/event-stream")) throw this.stranger(response.statusCode);
      return response;
    });
  }

  /** The sub-path under which a proxy offers the node that has this path, if there is one. */
  async basePathAt(path: string): Promise<string | undefined> {
    // No service can have this name, so none is disturbed, and the refusal has the header as every answer does.
    const refusal = await this.ask(`${path}/.base`).catch((error: unknown) => error);
    if (refusal instanceof Unreachable) throw refusal;
    return refusal instanceof Refused ? refusal.basePath : undefined;
  }

  /** The node under a sub-path of this address. */
  below(basePath: string): RemoteNode {
    return new RemoteNode(this.origin + basePath, this.access);
  }

  /** The path to ask for a URL that the node has given out, which may begin with its sub-path. */
  pathOf(url: string): string {
    const { pathname } = new URL(url, this.origin);
    const basePath = new URL(this.origin).pathname;
    return decodeURI(pathname.startsWith(`${basePath}/`) ? pathname.slice(basePath.length) : pathname);
  }

  stranger(status = 200): Error {
    if (status === 502 || status === 504) {
      return new Error(
        `The proxy at ${this.origin} answered with ${status}, so it got no answer. Is the node running?`,
      );
    }
    return new Error(`${this.origin} answered with ${status}, and not as a dsshost service does. Check the address.`);
  }

  private async exchange<Result>(
    path: string,
    { query = {}, body, changes = false, method, headers: further }: Request,
    accept: string,
    read: (response: IncomingMessage) => Result | Promise<Result>,
  ): Promise<Result> {
    const { token, ca, timeout } = this.access;
    const url = new URL(this.origin + path.split("/").map(encodeURIComponent).join("/"));
    for (const [name, value] of Object.entries(query)) if (value !== undefined) url.searchParams.set(name, value);
    const headers = {
      ...further,
      accept,
      "dss-timeout": String(Math.ceil(timeout)),
      ...(body && { "content-type": body.type }),
      ...(token && { authorization: `Bearer ${token}` }),
    };
    const send = url.protocol === "https:" ? secureRequest : plainRequest;
    const outgoing = send(url, { method: method ?? (body ? "POST" : "GET"), headers, ca, agent: false });
    let isLate = false;
    const giveUp = (): void => {
      isLate = true;
      outgoing.destroy();
    };
    const timer = setTimeout(giveUp, Math.min(timeout + GRACE_MS, MAX_TIMER_MS));
    try {
      const response = await new Promise<IncomingMessage>((resolve, reject) => {
        outgoing.on("response", resolve).on("error", reject).end(body?.content);
      });
      if (response.statusCode! >= 300) throw this.refusal(response, await this.jsonIn(response));
      for (const warning of response.headersDistinct["dss-warning"] ?? [])
        process.stderr.write(`Warning: ${warning.replace(/[^ -~]/g, "?")}\n`);
      return await read(response);
    } catch (error) {
      outgoing.destroy();
      const { code } = error as NodeJS.ErrnoException;
      if (code === undefined) throw error;
      const doubt = changes && code === "ECONNRESET" ? " The request may or may not have run." : "";
      const problem = isLate ? `has not answered within ${timeout / 1000} s.` : this.explain(code, error);
      throw new Unreachable(`${this.origin} ${problem}${doubt}`, { cause: error });
    } finally {
      clearTimeout(timer);
    }
  }

  private async jsonIn(response: IncomingMessage): Promise<unknown> {
    if (!response.headers["content-type"]?.startsWith("application/json")) throw this.stranger(response.statusCode);
    const chunks: Buffer[] = [];
    let size = 0;
    for await (const chunk of response as AsyncIterable<Buffer>) {
      size += chunk.length;
      if (size > MAX_ANSWER) throw new Error(`The answer is over the limit of ${MAX_ANSWER / 2 ** 20} MB.`);
      chunks.push(chunk);
    }
    try {
      return JSON.parse(Buffer.concat(chunks).toString());
    } catch {
      throw this.stranger(response.statusCode);
    }
  }

  private refusal({ statusCode: status = 0, headersDistinct }: IncomingMessage, answer: unknown): Error {
    const { code, subcode, reason } = membersOf(answer);
    if (typeof subcode !== "string" || typeof reason !== "string") return this.stranger(status);
    const tokenProblem = this.access.token === undefined ? "wants a token" : "does not know this token";
    const message =
      status === 401
        ? `${this.origin} ${tokenProblem}. Set DSS_TOKEN, or give --token.`
        : status < 500
          ? reason
          : `${subcode}: ${reason}`;
    return new Refused(message, status, { code, subcode, reason }, headersDistinct["dss-base-path"]?.[0]);
  }

  private explain(code: string, error: unknown): string {
    const isPlain = this.origin.startsWith("http:");
    if (code === "ECONNREFUSED") return "refuses the connection. Is the node running?";
    if (code === "ENOTFOUND" || code === "EAI_AGAIN") return "has a host name that cannot be found.";
    if (code === "ECONNRESET") return `hung up.${isPlain ? " If the node has TLS, write https://." : ""}`;
    if (code === "EPROTO" || code === "ERR_SSL_WRONG_VERSION_NUMBER") return "does not speak TLS. Write http://.";
    if (code.startsWith("HPE_")) return "does not speak HTTP. Is that the node's TCP port?";
    if (/SELF_SIGNED|UNABLE_TO_(VERIFY|GET_ISSUER)/.test(code)) {
      return "has a certificate that is not trusted here. Give its file as --ca.";
    }
    return `cannot be reached: ${messageOf(error)}`;
  }
}
