import { readdirSync, readFileSync, statSync, writeFileSync } from "node:fs";
import path from "node:path";
import { expect, test } from "vitest";
import { bin, dsshost, launch, projectWith, runningNode, STACK_FRAME } from "../e2e/support.js";
import { eventually } from "../support.js";
import { FIXTURES } from "./support.js";

const source = readFileSync(path.join(FIXTURES, "kiln.js"), "utf8");
const KILN = ["-d", "kiln.js", "-c", "urn:test:kiln"];

test("after kill -9 the recording replays, and with one constant changed it names the command", async () => {
  const folder = projectWith({ "kiln.js": source });
  const node = await runningNode([...KILN, "/mlp:store\\logs"], folder);
  const file = path.join(folder, "store/logs", readdirSync(path.join(folder, "store/logs"))[0]!);
  await eventually(() => expect(statSync(file).size).toBeGreaterThan(50_000));
  await node.stop("SIGKILL");

  const replay = (...more: string[]) => dsshost(["replay", file, "--service", "/kiln", ...more], folder).ended;
  writeFileSync(path.join(folder, "changed.js"), source.replace("gain = 2", "gain = 2.5"));
  const [same, changed, lacking] = await Promise.all([replay("-d", "kiln.js"), replay("-d", "changed.js"), replay()]);
  expect(same).toMatchObject({
    code: 0,
    stdout: expect.stringMatching(/no difference[^]*last whole record, as it was cut short/),
  });
  expect(changed).toMatchObject({
    code: 1,
    stdout: expect.stringMatching(/sends \/burner setHeat[^]*Value was 20 and is 25/),
  });
  expect(lacking).toMatchObject({ code: 1, stderr: expect.stringContaining("Try --services kiln.js") });
});

test.skipIf(process.platform === "win32")("a disk that fills up stops the recording, and not the node", async () => {
  const folder = projectWith({ "kiln.js": source });
  const limited = ['ulimit -f 100; exec "$@"', "sh", process.execPath, bin, ...KILN, "-p", "0", "--record", "run.mcap"];
  const node = launch("sh", ["-c", ...limited], { cwd: folder });
  const url = await node.ready();
  await node.shows("stderr", /error .*The recording to \S+ has stopped: EFBIG.* [1-9]\d* records are lost/);
  expect(await (await fetch(`${url}/kiln`)).json()).toMatchObject({ Target: 10 });
  expect((await node.stop()).code).toBe(1);
});

test("--play serves a recording with none of its code, and wrong command lines are explained", async () => {
  const file = path.join(FIXTURES, "kiln.mcap");
  const player = dsshost(["replay", file, "--play", "--speed", "10", "-p", "0"]);
  const mistakes = [
    [["replay", file], /--service PATH.*holds \/kiln, \/burner/],
    [["replay", file, "--service", "/kiln", "--speed", "2"], /--speed goes with --play/],
  ] as const;
  for (const [words, message] of mistakes) {
    const { code, stderr } = await dsshost([...words]).ended;
    expect([code, STACK_FRAME.test(stderr)]).toEqual([2, false]);
    expect(stderr).toMatch(message);
  }
  const url = await player.ready();
  await player.shows("stderr", /The recording has ended/);
  expect(await (await fetch(`${url}/kiln/door`)).json()).toEqual({ Open: expect.any(Boolean) });
  expect((await player.stop()).code).toBe(0);
});
