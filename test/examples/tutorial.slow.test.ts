/** Follows docs/tutorial.md from top to bottom, with its own listings and commands. Only the ports differ. */
import { mkdirSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import path from "node:path";
import { expect, it } from "vitest";
import { bin, launch, projectWith, repository, runningNode } from "../e2e/support.js";
import { eventually } from "../support.js";

type RunningNode = Awaited<ReturnType<typeof runningNode>>;

const [, ...steps] = readFileSync(path.join(repository, "docs/tutorial.md"), "utf8").split(/^## /m);
const wordsOf = (command: string) => command.trim().split(" ");

/** A reader's folder and terminals. */
class Reader {
  readonly folder = projectWith();
  /** The running nodes, by the port that the tutorial gives them. */
  readonly nodes = new Map<string, RunningNode>();
  watcher?: ReturnType<typeof launch>;

  constructor() {
    mkdirSync(path.join(this.folder, "services"));
    for (const name of ["jiti", "@types"])
      symlinkSync(
        path.join(repository, "node_modules", name),
        path.join(this.folder, "node_modules", name),
        "junction",
      );
  }

  get node() {
    return this.nodes.get("50000")!;
  }

  /** Does all that the next step's blocks say, but for the last `except` ones, which it returns. */
  async follow(title: string, except = 0) {
    const step = steps.shift()!;
    expect(step.split("\n")[0]).toBe(title);
    const blocks = [...step.matchAll(/^```(\w+)\n([^]*?)^```$/gm)].map(([, kind, text]) => () => {
      if (kind === "sh") return this.run(text!);
      return kind === "console" ? this.type(text!) : this.save(text!);
    });
    for (const block of blocks.splice(0, blocks.length - except)) await block();
    return blocks;
  }

  async stop(port: string) {
    const ended = await this.nodes.get(port)?.stop("SIGINT");
    this.nodes.delete(port);
    if (ended !== undefined) expect(ended.code, ended.stderr).toBe(0);
  }

  async succeed(words: string[]) {
    const { code, stdout, stderr } = await this.launch(words).ended;
    expect(code, stdout + stderr).toBe(0);
    return stdout;
  }

  private withPorts(text: string) {
    return text.replace(/(?<=:)500[01]0\b/g, (port) => new URL(this.nodes.get(port)!.url).port);
  }

  private launch([program, ...words]: string[]) {
    const options = { cwd: this.folder, env: { ...process.env, DSS_NODE: this.node.url } };
    if (program === "npx") return launch(process.execPath, [bin, ...words.slice(1)], options);
    return launch(program === "node" ? process.execPath : program!, words, options);
  }

  private save(listing: string) {
    const [, name] = /^(?:\/\/|<!--) (\S+)/.exec(listing)!;
    writeFileSync(path.join(this.folder, name!), this.withPorts(listing));
  }

  /** An `sh` block starts a node in the place of the one on its port, or runs the reader's test. */
  private async run(command: string) {
    if (command.startsWith("node ")) return expect(await this.succeed(wordsOf(command))).toMatch(/pass 1\b/);
    const [option = "", port = "50000"] = / --port (\d+)/.exec(command) ?? [];
    await this.stop(port);
    this.nodes.set(port, await runningNode(wordsOf(command.replace(option, "")).slice(2), this.folder));
  }

  /** Each command of a `console` block prints exactly the lines below it. */
  private async type(session: string) {
    for (const entry of session.split(/^\$ /m).slice(1)) {
      const [command, ...lines] = entry.split("\n");
      const running = this.launch(wordsOf(this.withPorts(command!)));
      if (command!.includes(" watch ")) {
        await (this.watcher = running).shows("stdout", /replace/);
      } else {
        const { stdout, stderr } = await running.ended;
        expect(stdout + stderr, command).toBe(lines.join("\n"));
      }
    }
  }
}

it("the tutorial works as it is written", { timeout: 240_000 }, async () => {
  const reader = new Reader();
  const tsc = path.join(repository, "node_modules/typescript/bin/tsc");
  const checkTypes = (files: string) =>
    reader.succeed([
      "node",
      tsc,
      ...wordsOf(`--noEmit --strict --skipLibCheck --module nodenext --types node ${files}`),
    ]);
  const ON_THEN_OFF = /Clear\W+true[^]*Clear\W+false/;

  await reader.follow("1. A service");
  await reader.follow("2. A partner");
  await checkTypes("services/guard.ts");

  await reader.follow("3. A subscription");
  const watcher = launch(process.execPath, [bin, "watch", `${reader.node.url}/guard`], {});
  await watcher.shows("stdout", /replace/);
  await reader.node.post("/range/report", { Metres: 2.5 });
  await watcher.shows("stdout", ON_THEN_OFF);

  await reader.follow("4. A manifest");
  expect(await reader.node.get("/front")).toEqual({ Metres: 0 });
  await reader.follow("5. A test");

  await reader.follow("6. Two nodes");
  await reader.watcher!.shows("stdout", ON_THEN_OFF);
  await reader.stop("50010");

  const [dropPilot] = await reader.follow("7. A simulated robot", 1);
  const power = async () => {
    const { LeftWheel, RightWheel } = await reader.node.get("/pioneer/drive");
    return [LeftWheel, RightWheel].map((wheel) => wheel.MotorState.CurrentPower);
  };
  await eventually(async () => expect(await power()).toEqual([0.3, 0.3]));
  await eventually(async () => expect(await power()).toEqual([-0.1, 0.1]));
  await eventually(async () => expect(await power()).toEqual([0.3, 0.3]));
  await dropPilot!();
  await eventually(async () => expect(await power()).toEqual([0, 0]));
  await checkTypes("services/pilot.ts guard.test.ts");
  await reader.stop("50000");
});
