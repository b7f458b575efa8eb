/** Runs the built command as real processes. Each is killed when its test ends. */
import { spawn, type SpawnOptions } from "node:child_process";
import { mkdirSync, symlinkSync } from "node:fs";
import path from "node:path";
import { onTestFinished } from "vitest";
import { folderWith, type Files } from "../manifest/support.js";
import { scratchFolder } from "../support.js";

export const repository = path.resolve(import.meta.dirname, "../..");
export const bin = path.join(repository, "bin/dsshost.js");
export const STACK_FRAME = /^\s+at .*:\d+/m;

export { folderWith };

/** The same with the package installed, as a link. JavaScript then loads without a compiler, which is quicker. */
export function projectWith(files: Files = {}) {
  const folder = folderWith({ "package.json": '{ "type": "module" }', ...files });
  mkdirSync(path.join(folder, "node_modules"));
  symlinkSync(repository, path.join(folder, "node_modules/dsshost"), "junction");
  return folder;
}

/** Starts a program in a process group of its own, as a terminal would. */
export function launch(program: string, args: string[], options: SpawnOptions) {
  const child = spawn(program, args, { ...options, detached: true, stdio: "pipe" });
  const output = { stdout: "", stderr: "" };
  for (const name of ["stdout", "stderr"] as const) {
    child[name].setEncoding("utf8").on("data", (text: string) => (output[name] += text));
  }
  let running = true;
  /** Resolves when the program and all that share its output have ended. */
  const ended = new Promise<{ code: number | null } & typeof output>((resolve, reject) => {
    child.on("error", reject).on("close", (code) => {
      running = false;
      resolve({ code, ...output });
    });
  });
  const signalGroup = (signal: NodeJS.Signals) => process.kill(-child.pid!, signal);
  onTestFinished(async () => {
    try {
      if (running) signalGroup("SIGKILL");
    } catch (error: any) {
      if (error.code !== "ESRCH") throw error;
    }
    await ended;
  });

  /** Waits until the stream has shown the pattern. */
  const shows = (name: keyof typeof output, pattern: RegExp) =>
    new Promise<RegExpExecArray>((resolve, reject) => {
      const look = () => {
        const match = pattern.exec(output[name]);
        if (match === null) return;
        child[name].off("data", look);
        resolve(match);
      };
      child[name].on("data", look);
      look();
      ended.then(() => reject(new Error(`It ended without ${pattern}:\n${output.stdout}${output.stderr}`)), reject);
    });
  const stop = (signal: NodeJS.Signals = "SIGTERM") => (child.kill(signal), ended);
  const ready = async () => (await shows("stdout", /ready.* (http:\S+)\n/))[1]!;
  return { child, output, ended, shows, ready, stop, signalGroup };
}

export const dsshost = (args: string[], cwd = scratchFolder()) => launch(process.execPath, [bin, ...args], { cwd });

/** A node on a free port that has printed its ready line. */
export async function runningNode(args: string[], cwd = scratchFolder()) {
  const node = dsshost(["--port", "0", ...args], cwd);
  const url = await node.ready();
  const json = async (at: string, init?: RequestInit): Promise<any> => {
    const response = await fetch(url + at, init);
    const text = await response.text();
    if (!response.ok) throw new Error(`${at} answered ${response.status}: ${text}`);
    return text === "" ? undefined : JSON.parse(text);
  };
  const post = (at: string, body: object = {}) =>
    json(at, { method: "POST", headers: { "content-type": "application/json" }, body: JSON.stringify(body) });
  return { ...node, url, get: (at: string) => json(at), post };
}

export const manifestOf = (...records: string[]) => `<?xml version="1.0"?>
<Manifest xmlns="http://schemas.microsoft.com/xw/2004/10/manifest.html"
  xmlns:dssp="http://schemas.microsoft.com/xw/2004/10/dssp.html">
<CreateServiceList>
${records.map((id) => `<ServiceRecordType><dssp:Contract>${id}</dssp:Contract></ServiceRecordType>`).join("\n")}
</CreateServiceList>
</Manifest>
`;

export const COUNTER = "http://example.org/2026/12/counter.html";

/** The source of a user's service at /counter. `more` adds to its options, or overrides them. */
export const counterSource = (more = "") => `import { contract, op, partner, service, t } from "dsshost";

const Counter = contract({
  id: "${COUNTER}",
  state: t.struct("CounterState", { Count: t.int({ default: 0 }) }),
  operations: { increment: op.update(t.struct("IncrementRequest", {})) },
});

export default service(Counter, {
  path: "/counter",
  initialState: { file: "Counter.xml", optional: true },
  handlers: { increment: (self) => void self.state.Count++ },
  ${more}
});
`;
