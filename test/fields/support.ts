import { readFileSync } from "node:fs";
import path from "node:path";
import type { NodeOptions } from "dsshost";
import { listeningNode } from "../link/support.js";
import { scratchFolder } from "../support.js";
import { oven } from "./oven.js";

export const MASK = "********";

/** A listening node, which does not run its oven yet. */
export async function kitchen(options: NodeOptions = {}) {
  const root = options.root ?? scratchFolder();
  const listening = await listeningNode({ ...options, root });
  const file = path.join(root, "store/oven.config.xml");
  async function http(method: string, where: string, body?: unknown, headers: Record<string, string> = {}) {
    const text = typeof body === "string" || body === undefined ? body : JSON.stringify(body);
    const type = typeof body === "string" &&
      !/^[{<]/.test(body) && { "content-type": "application/x-www-form-urlencoded" };
    const response = await fetch(listening.url + where, {
      method,
      body: text,
      headers: { ...type, ...headers },
      redirect: "manual",
    });
    return { status: response.status, headers: response.headers, text: await response.text() };
  }
  return { ...listening, root, file, http, saved: () => readFileSync(file, "utf8") };
}

/** A listening node with an oven at /oven. */
export async function servedOven(options: NodeOptions = {}) {
  const rig = await kitchen(options);
  return { ...rig, client: (await rig.node.create(oven)) as any };
}
