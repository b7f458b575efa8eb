/** The thread in which stylesheets run, one at a time. */
import { parentPort } from "node:worker_threads";
import { messageOf } from "../../dss/contract/fault.js";
import { render, type Rendering } from "./stylesheet.js";

export type Rendered = { readonly page: string } | { readonly problem: string };

function answer(rendering: Rendering): Rendered {
  try {
    return { page: render(rendering) };
  } catch (error) {
    return { problem: messageOf(error) };
  }
}

parentPort!.on("message", (rendering: Rendering) => parentPort!.postMessage(answer(rendering)));
