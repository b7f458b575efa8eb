import { spawnSync } from "node:child_process";
import { closeSync, existsSync, fstatSync, openSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import path from "node:path";
import { describe, expect, it } from "vitest";
import { bin, COUNTER, counterSource, folderWith, launch, manifestOf, projectWith } from "../e2e/support.js";
import { eventually, scratchFolder } from "../support.js";
import { programNamed } from "./programs.js";

const [analyze, notify, python] = [
  programNamed("systemd-analyze", "systemd"),
  programNamed("systemd-notify", "systemd"),
  programNamed("python3"),
];

/** Node has no Unix datagram sockets. As systemd does, this closes the descriptor for which systemd-notify waits. */
const LISTENER = `import socket, sys
listener = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM)
listener.bind(sys.argv[1])
while True: print(listener.recv(4096).decode())`;

const unitFor = (words: string[], cwd: string, env: object = {}) =>
  spawnSync(process.execPath, [bin, "unit", ...words], { cwd, env: { ...process.env, ...env }, encoding: "utf8" });

describe("dsshost unit", { timeout: 60_000 }, () => {
  it.skipIf(!analyze)("prints a unit that systemd accepts, and reads as it was meant", () => {
    const cwd = path.join(folderWith({ "100% lab/my lab.manifest.xml": manifestOf() }), "100% lab");
    const { stdout } = unitFor(["my lab.manifest.xml", "--seed", '%h "a\\b" $HOME ;', "--exit-on-failure"], cwd);
    const file = path.join(scratchFolder(), "dsshost.service");
    const verify = (text: string, env = {}) => {
      writeFileSync(file, text);
      return spawnSync(analyze!, ["verify", file], { encoding: "utf8", env: { ...process.env, ...env } });
    };
    expect(verify(stdout.replace("Type=notify", "Type=notifi")).stderr).toContain("notifi");
    expect(verify(stdout)).toMatchObject({ status: 0, stderr: expect.not.stringContaining("dsshost.service") });
    const parsed = verify(stdout, { SYSTEMD_LOG_LEVEL: "debug" }).stdout;
    expect(parsed).toContain(`WorkingDirectory: ${cwd}\n`);
    // systemd shows the words quoted for a shell, before it turns $$ into $.
    expect(parsed).toContain(String.raw`"my lab.manifest.xml" --seed "%h \"a\\b\" \$\$HOME ;" --exit-on-failure`);
  });

  it("has a node started again whose root is on a disk that is not mounted yet", () => {
    const cwd = folderWith({ "usb/lab.xml": manifestOf() });
    const { stdout } = unitFor(["--root", "usb"], cwd);
    rmSync(path.join(cwd, "usb"), { recursive: true });
    expect(spawnSync(process.execPath, [bin, "--root", "usb"], { cwd }).status).toBe(2);
    expect(stdout.match(/^(?:Restart|SuccessExit).*/gm)).toEqual(["Restart=on-failure", "RestartSec=2"]);
  });

  it("keeps secrets out of the unit, and then insists on their file", () => {
    const cwd = scratchFolder();
    expect(unitFor(["tutorial"], cwd, { DSS_TOKEN: "" }).stdout).toContain("EnvironmentFile=-/etc/dsshost.env\n");
    const { stdout } = unitFor(["tutorial"], cwd, { DSS_TOKEN: "swordfish" });
    expect(stdout).toContain("EnvironmentFile=/etc/dsshost.env\n");
    expect(stdout).not.toContain("swordfish");
    for (const [words, reason] of [
      [["--token=swordfish"], "holds no token"],
      [["missing.xml"], "no manifest missing.xml"],
      [["--tls-cert", "cert.pem"], "needs both"],
      [["--prot", "1"], "Did you mean --port"],
    ] as const) {
      expect(unitFor([...words], cwd)).toMatchObject({
        status: 2,
        stdout: "",
        stderr: expect.stringContaining(reason),
      });
    }
  });
});

describe.skipIf(!notify || !python)("notices", { timeout: 60_000 }, () => {
  async function supervised(more: string, env: object = {}) {
    const cwd = projectWith({ "counter.js": counterSource(more), "lab.xml": manifestOf(COUNTER) });
    const socket = path.join(scratchFolder(), "notify");
    const { output } = launch(python!, ["-uc", LISTENER, socket], {});
    await eventually(() => expect(existsSync(socket)).toBe(true));
    const node = launch(process.execPath, [bin, "-p", "0", "-d", "counter.js", "lab.xml"], {
      cwd,
      env: { ...process.env, NOTIFY_SOCKET: socket, WATCHDOG_USEC: "400000", ...env },
    });
    return { node, heard: output, pings: () => output.stdout.split("WATCHDOG=1").length - 1 };
  }
  const pause = (ms: number) => new Promise((resolve) => setTimeout(resolve, ms));

  it("say ready after the services have started, alive until the thread hangs, and stopping", async () => {
    const { node, heard, pings } = await supervised(`
      async start(self) {
        self.log.info("waiting with " + process.env.NOTIFY_SOCKET);
        await new Promise((resolve) => process.stdin.once("data", resolve));
      },
      handlers: { increment(self) {
        self.log.info("hanging");
        const { existsSync } = process.getBuiltinModule("node:fs");
        while (!existsSync(self.headers.until)) Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 20);
      } },`);
    await node.shows("stderr", /waiting with undefined/);
    await pause(300);
    expect(heard.stdout).toBe("");
    node.child.stdin.write("go");
    const url = await node.ready();
    await eventually(() => expect(pings()).toBeGreaterThan(2));
    expect(heard.stdout).toMatch(new RegExp(`^READY=1\nSTATUS=Ready at ${url}`));

    const until = path.join(scratchFolder(), "released");
    const answer = fetch(`${url}/counter/increment`, { method: "POST", headers: { "dss-headers": `until=${until}` } });
    await node.shows("stderr", /hanging/);
    const before = pings();
    await pause(1000);
    // One may have been on its way, and another not yet read.
    expect(pings()).toBeLessThanOrEqual(before + 2);
    writeFileSync(until, "");
    await answer;
    await eventually(() => expect(pings()).toBeGreaterThan(before + 3));

    expect(await node.stop()).toMatchObject({ code: 0, stderr: expect.not.stringContaining("Cannot send") });
    await eventually(() => expect(heard.stdout).toContain("STOPPING=1\nSTATUS=Stopping: SIGTERM"));
  });

  it("that cannot be sent are logged once, and the node runs on", async () => {
    const { node } = await supervised("", { PATH: scratchFolder() });
    await node.shows("stderr", /Cannot send READY=1 to systemd.*systemd-notify is not on the PATH/);
    const { code, stderr } = await node.stop();
    expect([code, stderr.split("Cannot send").length]).toEqual([0, 2]);
  });
});

it("lines for the journal have a priority and no time, and other streams get plain text", { timeout: 60_000 }, () => {
  const cwd = projectWith({
    "counter.js": counterSource('start() { throw new Error("no\\n<0>oven"); }'),
    "lab.xml": manifestOf(COUNTER),
  });
  function linesOf(isJournal: boolean): string[] {
    const file = path.join(cwd, "log");
    const stream = openSync(file, "w");
    const { dev, ino } = fstatSync(stream, { bigint: true });
    spawnSync(process.execPath, [bin, "-p", "0", "-d", "counter.js", "lab.xml", "--strict"], {
      cwd,
      stdio: ["ignore", "ignore", stream],
      env: { ...process.env, JOURNAL_STREAM: `${dev}:${isJournal ? ino : 0}` },
    });
    closeSync(stream);
    return readFileSync(file, "utf8").trimEnd().split("\n");
  }
  const lines = linesOf(true);
  expect(lines.filter((line) => !/^<[346]>\D/.test(line))).toEqual([]);
  expect(lines).toContainEqual(expect.stringMatching(/^<3> +<0>oven/));
  expect(lines.at(-1)).toMatch(/^<3>dsshost: .*--strict/);
  expect(linesOf(false)[0]).toMatch(/^\d\d:\d\d:\d\d /);
});
