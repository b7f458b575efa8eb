/** The thread that content-thread.ts starts. It does one job and ends. */
import { parentPort, workerData } from "node:worker_threads";
import type { Job } from "./content-thread.js";
import { StateContent } from "./state-content.js";

const job = workerData as Job;
const content = new StateContent(job.type, job.namespace);
parentPort!.postMessage("load" in job ? content.load(job.load) : content.revise(job.old, job.value));
