/** Runs stylesheets in a thread, so that a slow or endless one never holds up a service. It ends when it is idle. */
import { once } from "node:events";
import path from "node:path";
import { Worker } from "node:worker_threads";
import { Fault, messageOf } from "../../dss/contract/fault.js";
import { builtFile } from "../../store/package-files.js";
import type { Rendering } from "./stylesheet.js";
import type { Rendered } from "./worker.js";

const MAX_WAITING = 32;
const IDLE_MS = 30_000;

const ENTRY = builtFile("runtime/http/xslt/worker.js");

export class Renderer {
  private worker: Worker | undefined = undefined;
  private idle: NodeJS.Timeout | undefined = undefined;
  private queue: Promise<unknown> = Promise.resolve();
  private waiting = 0;

  constructor(private readonly timeoutMs = 5000) {}

  /** Rejects with a fault that names the stylesheet and the cause. */
  async render(rendering: Rendering): Promise<string> {
    if (this.waiting === MAX_WAITING) {
      throw new Fault("InsufficientResources", `${MAX_WAITING} pages are waiting for their stylesheets. Try again.`);
    }
    this.waiting++;
    const turn = this.queue.then(() => this.run(rendering));
    this.queue = turn;
    const rendered = await turn;
    this.waiting--;
    if ("page" in rendered) return rendered.page;
    throw new Fault("OperationFailed", `The stylesheet ${path.basename(rendering.file)} failed. ${rendered.problem}`);
  }

  private async run(rendering: Rendering): Promise<Rendered> {
    clearTimeout(this.idle);
    const signal = AbortSignal.timeout(this.timeoutMs);
    try {
      this.worker ??= new Worker(ENTRY, { name: "xslt" });
      this.worker.ref();
      this.worker.postMessage(rendering);
      const [rendered] = (await once(this.worker, "message", { signal })) as [Rendered];
      this.worker.unref();
      this.idle = setTimeout(() => this.stop(), IDLE_MS).unref();
      return rendered;
    } catch (error) {
      this.stop();
      return { problem: signal.aborted ? `It was stopped after ${this.timeoutMs / 1000} s.` : messageOf(error) };
    }
  }

  private stop(): void {
    void this.worker?.on("error", () => {}).terminate();
    this.worker = undefined;
  }
}
