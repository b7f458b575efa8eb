import { cpSync, readFileSync, writeFileSync } from "node:fs";
import path from "node:path";
import { expect, test } from "vitest";
import { dsshost, projectWith, repository } from "../e2e/support.js";

test("a minute of the simulated robot replays on the wander service alone, and a changed constant is found", async () => {
  const folder = projectWith();
  const run = (words: string) => dsshost(words.split(" "), folder).ended;
  const recorded = await run(
    "pioneer wander -p 0 --clock virtual --seed 1 --for 60s --record run.mcap --record-only /wander",
  );
  expect(recorded.code).toBe(0);

  cpSync(path.join(repository, "dist/services/robotics"), path.join(folder, "copy"), { recursive: true });
  const source = path.join(folder, "copy/wander.js");
  writeFileSync(source, readFileSync(source, "utf8").replace("Width / 2", "Width / 4"));
  const replay = "replay run.mcap --service /wander";
  const [same, changed] = await Promise.all([run(replay), run(`${replay} --services copy/wander.js`)]);
  expect(same).toMatchObject({
    code: 0,
    stdout: expect.stringMatching(/^\/wander: no difference in 60\.000 s, with \d{4} inputs/),
  });
  expect(changed.code).toBe(1);
  expect(changed.stdout).toMatch(
    /recorded: sends \S+ setDrivePower .*\n +now: +sends \S+ setDrivePower .*\n +\w+WheelPower was -0.4 and is 0.4/,
  );
  expect(changed.stdout).toMatch(/What led to it[^]*hears \/pioneer\/laser/);
});
