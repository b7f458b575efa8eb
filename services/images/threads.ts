/** Draws, encodes and decodes images in threads, so that the node's loops stay on time. An idle thread ends. */
import { Worker } from "node:worker_threads";
import { Fault } from "dsshost";
import type { ImageJobs, JobResult } from "./worker.js";

/** Larger images have a thread of their own, so that a snapshot does not delay the frames that a robot steers by. */
const LARGE_PIXELS = 2 ** 21;
/** Four images of the largest size. It bounds a thread's memory and the wait for it. */
const MAX_WAITING_PIXELS = 4 * 4096 ** 2;
/** A tiny image counts as this many pixels, since drawing the scene's triangles takes time too. */
const MIN_PIXELS = 2 ** 16;
const IDLE_MS = 30_000;

// Under test the source runs, but a thread needs the build.
const ENTRY = import.meta.url.endsWith(".js")
  ? new URL("./worker.js", import.meta.url)
  : new URL(import.meta.url.replace(/services\/images\/[^/]*$/, "dist/services/images/worker.js"));

class ImageThread {
  private worker: Worker | undefined = undefined;
  private idle: NodeJS.Timeout | undefined = undefined;
  private queue: Promise<unknown> = Promise.resolve();
  private waitingPixels = 0;
  private settle: ((result: JobResult) => void) | undefined = undefined;

  async run(job: object, pixels: number, isWanted: () => boolean): Promise<Uint8Array> {
    if (this.waitingPixels > 0 && this.waitingPixels + pixels > MAX_WAITING_PIXELS) {
      const waiting = Math.round(this.waitingPixels / 1e6);
      throw new Fault("InsufficientResources", `Images of ${waiting} million pixels are waiting. Try again.`);
    }
    this.waitingPixels += pixels;
    const turn = this.queue.then(() => (isWanted() ? this.send(job) : undefined));
    this.queue = turn;
    const result = await turn;
    this.waitingPixels -= pixels;
    if (result === undefined) throw new Fault("OperationCancelled", "Nobody waits for the image any more");
    if ("problem" in result) throw new Fault("OperationFailed", result.problem);
    return result.bytes;
  }

  /** Never rejects. */
  private async send(job: object): Promise<JobResult> {
    clearTimeout(this.idle);
    const result = await new Promise<JobResult>((resolve) => {
      this.settle = resolve;
      (this.worker ??= this.start()).ref();
      this.worker.postMessage(job);
    }).catch((error: unknown) => ({ problem: `The image thread did not start: ${String(error)}` }));
    this.settle = undefined;
    this.worker?.unref();
    this.idle = setTimeout(() => {
      void this.worker?.terminate();
      this.worker = undefined;
    }, IDLE_MS).unref();
    return result;
  }

  private start(): Worker {
    // The process's own flags, such as --input-type or --import, are not meant for it.
    const worker = new Worker(ENTRY, { name: "images", execArgv: [] });
    const lose = (cause: string): void => {
      if (this.worker !== worker) return;
      this.worker = undefined;
      this.settle?.({ problem: `The image thread ended: ${cause}` });
    };
    return worker
      .on("message", (result: JobResult) => this.settle?.(result))
      .on("error", (error: Error) => lose(error.message))
      .on("exit", (code) => lose(`its code was ${code}`));
  }
}

const [small, large] = [new ImageThread(), new ImageThread()];

/**
 * Runs a job on an image of so many pixels. It is refused at once if too much waits, and skipped if `isWanted` says no
 * when its turn comes.
 */
export function inImageThread<Name extends keyof ImageJobs>(
  name: Name,
  input: Parameters<ImageJobs[Name]>[0],
  pixels: number,
  isWanted = (): boolean => true,
): Promise<Uint8Array> {
  return (pixels > LARGE_PIXELS ? large : small).run({ name, input }, Math.max(pixels, MIN_PIXELS), isWanted);
}
