/** The thread that threads.ts starts. It does one job after the other. */
import { parentPort } from "node:worker_threads";
import { makeFrame } from "../simulation/sensors/render/frame.js";
import { decodeImage, toPng } from "./formats.js";

const jobs = {
  makeFrame,
  toPng,
  decode: async (file: Uint8Array) => (await decodeImage(Buffer.from(file))).pixels,
};

export type ImageJobs = typeof jobs;
export type JobResult = { readonly bytes: Uint8Array } | { readonly problem: string };

async function run({ name, input }: { name: keyof ImageJobs; input: never }): Promise<void> {
  try {
    const made = await jobs[name](input);
    // A small Buffer shares its memory with others, so that memory cannot be handed over.
    const bytes = Buffer.isBuffer(made) ? new Uint8Array(made) : made;
    parentPort!.postMessage({ bytes } satisfies JobResult, [bytes.buffer as ArrayBuffer]);
  } catch (error) {
    parentPort!.postMessage({ problem: error instanceof Error ? error.message : String(error) } satisfies JobResult);
  }
}

parentPort!.on("message", (job: Parameters<typeof run>[0]) => void run(job));
