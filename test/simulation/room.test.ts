import { readdirSync, readFileSync } from "node:fs";
import path from "node:path";
import { Drive } from "dsshost/contracts";
import { SimulatedLaser, vec } from "dsshost/simulation";
import { describe, expect, test } from "vitest";
import { SimpleDashboard } from "../../services/robotics/dashboard/contract.js";
import { Wander } from "../../services/robotics/wander.js";
import { dsshost, runningNode } from "../e2e/support.js";
import { eventually, scratchFolder } from "../support.js";
import { fromManifests, headingOf, shipped } from "./robots.js";

const BASE = "P3DXMotorBase";

describe("the room", () => {
  test("has a Pioneer that the Arduino robot's wander manifest takes all about it, upright", async () => {
    const { clock, world, logged } = await fromManifests([shipped("pioneer"), shipped("wander")]);
    const squares = new Set<string>();
    for (let second = 0; second < 40; second++) {
      await clock.advance(1000);
      const { X, Y, Z } = world.find(BASE)!.pose.Position;
      expect(Math.abs(X) < 4 && Math.abs(Z) < 3 && Math.abs(Y) < 0.02, `${X} ${Y} ${Z}`).toBe(true);
      squares.add(`${Math.floor(X)} ${Math.floor(Z)}`);
    }
    expect(squares.size).toBeGreaterThan(10);
    expect([...logged("warning"), ...logged("error")]).toEqual([]);
  });

  test("ends in the same state for the same seed, and in another for another", async () => {
    const ending = async (seed: number) => {
      const { node, clock, engine } = await fromManifests([shipped("pioneer")], { seed });
      // Giving up soon makes it draw random turns.
      const wander = await node.create(Wander, { state: { CruiseTime: 1000 } });
      await clock.advance(6000);
      const [drive, laser] = [await node.find(Drive), await node.find(SimulatedLaser)];
      return JSON.stringify([await engine.get(), await drive.get(), await laser.get(), await wander.get()]);
    };
    const first = await ending(7);
    expect(await ending(7)).toBe(first);
    expect(await ending(8)).not.toBe(first);
  });

  test("hands the robot from wander to whoever uses the dashboard, and back", async () => {
    const { node, clock, world } = await fromManifests([shipped("room")]);
    const [dashboard, wander, base] = [await node.find(SimpleDashboard), await node.find(Wander), world.find(BASE)!];
    await clock.advance(550);
    expect((await dashboard.get()).Services.map(({ Kind }) => Kind).sort()).toEqual([
      "Bumper",
      "Camera",
      "Drive",
      "Laser",
    ]);
    await dashboard.drive({ Forward: -0.25, Left: 0 });
    await clock.advance(300);
    expect([(await wander.get()).Running, (await dashboard.get()).LeftWheelPower]).toEqual([false, -0.25]);
    await dashboard.drive({ Forward: 0, Left: 0 });
    await wander.setRunning({ Running: true });
    await clock.advance(850);
    expect(vec.length(base.body!.velocity)).toBeGreaterThan(0.5);
    const before = headingOf(base);
    await clock.runUntil((await node.find(Drive)).rotateDegrees({ Degrees: -45, Power: 0.5 }));
    expect(Math.abs(headingOf(base) - before + 45)).toBeLessThan(2);
  });
});

test.each([
  ["pioneer", "Room", "/pioneer/drive", BASE],
  ["workshop", "Workshop", "/corobot/drive", "Corobot"],
])(
  "the %s manifest's robot drives on from where its scene was saved, outside the package",
  async (name, scene, uri, base) => {
    const root = scratchFolder();
    const original = () => readFileSync(path.join(shipped(name), `../${scene}.Scene.xml`), "utf8");
    const [before, copy] = [original(), path.join(root, "store", "manifests", `${scene}.Scene.xml`)];
    const places = [];
    for (let run = 0; run < 2; run++) {
      const { node, clock, engine, world, logged } = await fromManifests([shipped(name)], { root });
      expect([readdirSync(root), logged("info").join().includes(copy)]).toEqual(run ? [["store"], true] : [[], false]);
      places.push(world.find(base)!.pose.Position);
      await clock.runUntil(node.client(Drive, `${uri}/drive`).driveDistance({ Distance: 0.3, Power: 1 }));
      places.push(world.find(base)!.pose.Position);
      expect(await clock.runUntil(engine.saveScene({}))).toEqual({ File: copy });
      expect([...logged("warning"), ...logged("error")]).toEqual([]);
    }
    expect(Math.abs(vec.length(vec.sub(places[3]!, places[0]!)) - 0.6)).toBeLessThan(0.02);
    expect(original()).toBe(before);
    expect(readFileSync(copy, "utf8")).toContain(/<!--.*?-->/s.exec(before)![0]);
  },
);

describe("the command", () => {
  test("takes the original's line for tutorial 4 in any folder, and the tutorial drives the robot", async () => {
    const samples = ["MobileRobots.P3DX.Simulation", "RoboticsTutorial4"];
    const { post, url, output } = await runningNode([
      "/t:0",
      ...samples.map((name) => `/m:samples\\config\\${name}.manifest.xml`),
    ]);
    const place = async () => (await post("/simulationengine/queryEntity", { Name: BASE })).Entity.State.Pose.Position;
    const start = vec.from(await place());
    await post("/roboticstutorial4/forward");
    const gone = async () => vec.length(vec.sub(vec.from(await place()), start));
    await eventually(async () => expect(await gone()).toBeGreaterThan(0.05));
    expect((await fetch(`${url}/pioneer/camera?format=png`)).headers.get("content-type")).toBe("image/png");
    expect(output.stderr).not.toMatch(/warning|error/);
  });

  test("runs the room headless for a time on a virtual clock, and exits", async () => {
    const { code, stderr } = await dsshost([
      "room",
      "tutorial",
      "-p",
      "0",
      "--strict",
      "--clock",
      "virtual",
      "--for",
      "10s",
    ]).ended;
    expect(stderr).toMatch(/00:00:10 .*the time is up/);
    expect([code, /warning|error/.test(stderr)]).toEqual([0, false]);
  });
});
