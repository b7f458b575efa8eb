import { mkdtempSync, realpathSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import path from "node:path";
import { Fault, VirtualClock, type NodeOptions } from "dsshost";
import { onTestFinished, vi } from "vitest";
import { HostNode } from "../runtime/node/node.js";

/** An empty folder that is removed after the test. */
export function scratchFolder() {
  const folder = realpathSync(mkdtempSync(path.join(tmpdir(), "dsshost-")));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  return folder;
}

/** A silent node on a virtual clock, in a scratch root, closed after the test. */
export async function testNode(options: NodeOptions = {}) {
  const clock = new VirtualClock();
  const root = options.root ?? scratchFolder();
  const node = await HostNode.start({ clock, seed: 1, log: { stream: false }, ...options, root });
  onTestFinished(() => clock.runUntil(node.close()));
  const logged = (level?: string) =>
    node.log.entries.filter((entry) => level === undefined || entry.Level === level).map((entry) => entry.Message);
  return { node, clock, root, logged };
}

/** The fault that a request ends with. Call it before moving the clock, so that the rejection is handled. */
export async function faultOf(request: PromiseLike<unknown>) {
  const outcome = await request.then(
    (response) => new Error(`Expected a fault, but the answer was ${JSON.stringify(response)}`),
    (error: unknown) => error,
  );
  if (!(outcome instanceof Fault)) throw outcome;
  return outcome;
}

/** A promise that the test resolves when it chooses. */
export function gate() {
  let open!: () => void;
  const opened = new Promise<void>((resolve) => (open = resolve));
  return { open, opened };
}

/**
 * Repeats `check` until it no longer throws, and gives its result. It is for sockets, processes and pages, which the
 * virtual clock does not drive. It gives up before the test times out, so that the failed assertion is reported.
 */
export const eventually = <T>(check: () => T | Promise<T>) => vi.waitFor(check, { timeout: 45_000, interval: 10 });
