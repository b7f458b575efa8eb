import type { Command } from "./command.js";

export interface CommandEntry {
  readonly summary: string;
  /** A command pays only for the modules that it needs. */
  load(): Promise<{ default: Command }>;
}

/** What `dsshost` does when its first argument names no subcommand. */
export const RUN: CommandEntry = {
  summary: "Runs a node with the services of the manifests. `dsshost tutorial` runs a demo.",
  load: () => import("./commands/run.js"),
};

export const SUBCOMMANDS: ReadonlyMap<string, CommandEntry> = new Map([
  ["check", { summary: "Checks manifests. It starts and writes nothing.", load: () => import("./commands/check.js") }],
  [
    "new",
    { summary: "Makes a project with a service, a manifest and a test.", load: () => import("./commands/new.js") },
  ],
  [
    "info",
    { summary: "Describes a module, a contract or a running service.", load: () => import("./commands/info.js") },
  ],
  ["pack", { summary: "Packs manifests and all that they need for npm.", load: () => import("./commands/pack.js") }],
  [
    "unit",
    {
      summary: "Prints a systemd unit that runs a node with these arguments.",
      load: () => import("./commands/unit.js"),
    },
  ],
  ["ls", { summary: "Lists the services of a running node.", load: () => import("./commands/ls.js") }],
  ["get", { summary: "Prints a running service's state.", load: () => import("./commands/get.js") }],
  ["set", { summary: "Sets fields of a running service's state.", load: () => import("./commands/set.js") }],
  ["call", { summary: "Calls an operation of a running service.", load: () => import("./commands/call.js") }],
  ["watch", { summary: "Prints a running service's changes as they come.", load: () => import("./commands/watch.js") }],
  [
    "replay",
    { summary: "Runs a service against a recording, or plays one.", load: () => import("./commands/replay.js") },
  ],
]);
