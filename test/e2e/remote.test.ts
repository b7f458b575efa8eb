import { expect, it } from "vitest";
import { bin, dsshost, launch, projectWith, runningNode, STACK_FRAME } from "./support.js";

const TOKEN = "a-token-that-is-long-enough-for-a-node";
const NOISE = "\x1b]0;title\x07\x9b2J\r\u202e";

const SIGN = `import { contract, op, service, t } from "dsshost";
const Text = t.struct("Text", { Text: t.string() });
const Sign = contract({
  id: "urn:sign",
  state: t.struct("SignState", { Text: t.string() }),
  operations: { show: op.update(Text), fail: op.update(Text) },
});
export default service(Sign, {
  path: "/sign",
  handlers: {
    show: (self, { Text }) => void (self.state.Text = Text),
    fail: (self, { Text }) => Promise.reject(new Error(Text)),
  },
});`;

async function signNode(...args: string[]) {
  const cwd = projectWith({ "sign.js": SIGN });
  const node = await runningNode(["/d:sign.js", ...args], cwd);
  const env = { ...process.env, DSS_NODE: node.url, DSS_TOKEN: TOKEN };
  const start = (...words: string[]) => launch(process.execPath, [bin, ...words], { cwd, env });
  return { node, cwd, start };
}

it("ls, call, get and watch work on a secured node, and its text cannot reach the terminal raw", async () => {
  const { node, start } = await signNode("--token", TOKEN);
  const watcher = start("watch", "/sign");
  await watcher.shows("stdout", /replace {2}Text=""\n/);

  const piped = start("call", "/sign", "show", "-");
  piped.child.stdin.end(`\ufeff${JSON.stringify({ Text: NOISE })}\r\n`);
  expect(await piped.ended).toEqual({ code: 0, stdout: "", stderr: "" });
  const [listing, text, failure] = await Promise.all([
    start("ls").ended,
    start("get", "/sign", "Text").ended,
    start("call", "/sign", "fail", `Text=${NOISE}`, "--json").ended,
  ]);
  expect(listing.stdout).toMatch(/^\/sign .* urn:sign$/m);
  expect(text.stdout).toBe("\\x1b]0;title\\x07\\x9b2J\\x0d\\u202e\n");
  expect(failure.code).toBe(1);
  expect(JSON.parse(failure.stdout)).toMatchObject({
    subcode: "OperationFailed",
    reason: expect.stringContaining(NOISE),
  });

  await node.stop();
  const watched = await watcher.ended;
  expect(watched.stdout).toMatch(/^\d\d:\d\d:\d\d\.\d{3} {2}show {2}Text="\\u001b\]0;title/m);
  expect(watched.stderr).toMatch(/^dsshost: .+\n$/);
  const printed = [failure, watched].map(({ stdout, stderr }) => stdout + stderr).join("");
  expect(printed).not.toMatch(/[^\P{Cc}\n]|\u202e/u);
});

it("watch ends in silence when its reader leaves, fails when the node dies, and with --retry carries on", async () => {
  const { node, cwd, start } = await signNode();
  const [left, plain, patient] = [[], [], ["--retry", "--json", "--count", "3"]].map((more) =>
    start("watch", "sign", ...more),
  );
  await Promise.all([left!, plain!, patient!].map(({ shows }) => shows("stdout", /replace/)));

  left!.child.stdout.destroy();
  await node.post("/sign/show", { Text: "Stop" });
  expect(await left!.ended).toMatchObject({ code: 0, stderr: "" });

  await patient!.shows("stdout", /Stop/);
  await node.stop("SIGKILL");
  const { code, stderr } = await plain!.ended;
  expect([code, stderr]).toEqual([1, expect.stringContaining("hung up")]);
  expect(stderr).not.toMatch(STACK_FRAME);

  await dsshost(["/d:sign.js", "--port", new URL(node.url).port], cwd).ready();
  const resumed = await patient!.ended;
  const ops = resumed.stdout
    .trimEnd()
    .split("\n")
    .map((line) => JSON.parse(line).op);
  expect([resumed.code, ops]).toEqual([0, ["replace", "show", "replace"]]);
  expect(resumed.stderr).toContain("Waiting for /sign");
});
