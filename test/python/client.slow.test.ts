/** Runs the Python client's own tests, each file against nodes that it starts, and installs it as a user would. */
import { cpSync, writeFileSync } from "node:fs";
import path from "node:path";
import { describe, expect, test } from "vitest";
import { launch, repository } from "../e2e/support.js";
import { scratchFolder } from "../support.js";

const python = process.env.CLIENT_PYTHON;
const HOW_TO_INSTALL =
  "micromamba create -p DIR -c conda-forge python=3.9 mypy pip ruff, and set CLIENT_PYTHON to DIR/bin/python";
if (python === undefined && process.env.CI === "true") throw new Error(HOW_TO_INSTALL);

const client = path.join(repository, "clients/python");

async function run(args: string[], cwd: string, PYTHONPATH = "") {
  const env = {
    ...process.env,
    PYTHONPATH,
    PYTHONDONTWRITEBYTECODE: "1",
    NODE: process.execPath,
    DSS_TOKEN: undefined,
  };
  const { code, stdout, stderr } = await launch(python!, args, { cwd, env }).ended;
  return { code, output: stdout + stderr };
}

describe.skipIf(python === undefined)(`the Python client (${HOW_TO_INSTALL})`, { timeout: 300_000 }, () => {
  test.each(["test_service", "test_network", "test_robot"])("%s", async (name) => {
    const { code, output } = await run(["-m", "unittest", name], import.meta.dirname, client);
    expect(code, output).toBe(0);
    expect(output).toMatch(/Ran [1-9]\d* tests/);
  });

  test("pip installs it from its folder, with types that a user's checker sees", async () => {
    const folder = scratchFolder();
    const site = path.join(folder, "site");
    cpSync(client, path.join(folder, "source"), { recursive: true });
    const pip = await run("-m pip install --no-index --no-build-isolation --target site ./source".split(" "), folder);
    expect(pip.code, pip.output).toBe(0);
    expect((await run(["-c", "import dsshost; print(dsshost.connect)"], folder, site)).output).toContain("connect");
    const script = ["import dsshost", "dsshost.connect().service('/a').bake.start(Minutes=1).cancel()"];
    writeFileSync(path.join(folder, "script.py"), [...script, "dsshost.connect(timeout='1')"].join("\n"));
    const { output } = await run(["-m", "mypy", "--strict", "script.py"], folder, site);
    expect(output).toMatch(/^script.py:3: error: Argument "timeout".*\nFound 1 error/);
  });
});
