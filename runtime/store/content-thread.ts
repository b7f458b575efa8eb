/** Reads and revises large state files in a thread of their own, so that the node goes on serving meanwhile. */
import { Worker } from "node:worker_threads";
import { sizeOf } from "../data/size.js";
import type { Type } from "../data/type.js";
import { builtFile } from "./package-files.js";
import { StateContent, type Loaded, type Revised } from "./state-content.js";

/** Either takes about 0.1 s, as does starting a thread. */
const LARGE_FILE_BYTES = 512 * 1024;
const LARGE_STATE_BYTES = 128 * 1024;

const ENTRY = builtFile("runtime/store/content-main.js");

export type Job = { readonly type: Type; readonly namespace: string } & (
  { readonly load: Uint8Array } | { readonly old: Uint8Array | undefined; readonly value: unknown }
);

function inThread<Result>(job: Job): Promise<Result> {
  return new Promise((resolve, reject) => {
    // The process's own flags, such as --input-type or --import, are not meant for it.
    new Worker(ENTRY, { workerData: job, execArgv: [] })
      .on("message", resolve)
      .on("messageerror", reject)
      .on("error", reject)
      .on("exit", (code) => reject(new Error(`The thread that works on the file ended with code ${code}.`)));
  });
}

/** A `StateContent` that holds up its caller's thread only for small files. */
export class ContentWorker {
  private readonly here: StateContent;

  constructor(
    private readonly type: Type,
    private readonly namespace: string,
  ) {
    this.here = new StateContent(type, namespace);
  }

  async load(bytes: Uint8Array): Promise<Loaded> {
    const { type, namespace } = this;
    return bytes.length < LARGE_FILE_BYTES ? this.here.load(bytes) : inThread({ type, namespace, load: bytes });
  }

  async revise(old: Uint8Array | undefined, value: unknown): Promise<Revised> {
    const { type, namespace } = this;
    const isSmall = (old?.length ?? 0) < LARGE_FILE_BYTES && sizeOf(type, value) < LARGE_STATE_BYTES;
    return isSmall ? this.here.revise(old, value) : inThread({ type, namespace, old, value });
  }
}
