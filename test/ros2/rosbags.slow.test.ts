import { execFileSync } from "node:child_process";
import path from "node:path";
import { Drive } from "dsshost/contracts";
import { SimulationEngine } from "dsshost/simulation";
import { describe, expect, it } from "vitest";
import { scratchFolder, testNode } from "../support.js";
import { pause, realNode } from "./support.js";

const python = process.env.ROSBAGS_PYTHON;
const HOW_TO_INSTALL = "micromamba create -p DIR -c conda-forge rosbags, and set ROSBAGS_PYTHON to DIR/bin/python";
if (python === undefined && process.env.CI === "true") throw new Error(HOW_TO_INSTALL);

const readBag = (file: string): { counts: Record<string, number>; differing: string[]; points: [number, number][] } =>
  JSON.parse(
    execFileSync(python!, [path.join(import.meta.dirname, "read_bag.py"), file], { maxBuffer: 2 ** 27 }).toString(),
  );

/** The four walls and the partition of Room.Scene.xml, as centre and half size in ROS's axes. */
const WALLS = [
  [3.05, 0, 0.05, 4.1],
  [-3.05, 0, 0.05, 4.1],
  [0, 4.05, 3, 0.05],
  [0, -4.05, 3, 0.05],
  [2.1, -1.2, 0.9, 0.05],
] as const;

const offWall = ([x, y]: [number, number]) =>
  Math.min(
    ...WALLS.map(([cx, cy, hx, hy]) => {
      const [dx, dy] = [Math.abs(x - cx) - hx, Math.abs(y - cy) - hy];
      return dx < 0 && dy < 0 ? -Math.max(dx, dy) : Math.hypot(Math.max(dx, 0), Math.max(dy, 0));
    }),
  );

async function removeFurniture(node: Awaited<ReturnType<typeof realNode>>["node"]) {
  const engine = await node.find(SimulationEngine);
  for (const { Name, Parent } of (await engine.queryGeometry({})).Entities) {
    if (Parent === undefined && !/^(Sun|Floor|Walls|P3DX.*)$/.test(Name)) await engine.deleteEntity({ Name });
  }
}

function expectOnWalls(file: string, least: number) {
  const { points } = readBag(file);
  const worst = points.reduce((most, point) => Math.max(most, offWall(point)), 0);
  console.log(`${points.length} points, the worst ${(worst * 1000).toFixed(2)} mm off a wall`);
  expect(points.length).toBeGreaterThan(least);
  expect(worst).toBeLessThan(0.02);
}

describe.skipIf(python === undefined)(`rosbags (${HOW_TO_INSTALL})`, () => {
  it("decodes the command's recording of the room with its own types, and encodes the same bytes", () => {
    const root = scratchFolder();
    const command = [path.resolve("bin/dsshost.js"), "room", "--port", "0", "--clock", "virtual", "--for", "3s"];
    execFileSync(process.execPath, [...command, "--seed", "1", "--record-ros2", "room.mcap"], {
      cwd: root,
      stdio: "pipe",
    });
    const { counts, differing, points } = readBag(path.join(root, "room.mcap"));
    expect(Object.keys(counts).sort()).toEqual([
      "/pioneer/camera/camera_info sensor_msgs/msg/CameraInfo",
      "/pioneer/camera/image/compressed sensor_msgs/msg/CompressedImage",
      "/pioneer/laser/scan sensor_msgs/msg/LaserScan",
      "/rosout rcl_interfaces/msg/Log",
      "/tf tf2_msgs/msg/TFMessage",
    ]);
    expect(counts["/pioneer/laser/scan sensor_msgs/msg/LaserScan"]).toBeGreaterThanOrEqual(12);
    expect(differing).toEqual([]);
    // The furniture takes the other rays, and none passes a wall.
    expect(points.filter((point) => offWall(point) < 0.02).length).toBeGreaterThan(points.length / 3);
    expect(points.filter(([x, y]) => Math.abs(x) > 3.02 || Math.abs(y) > 4.02)).toEqual([]);
  });

  it("finds every point of a wandering robot's laser on a wall of the empty room", async () => {
    const { node, clock } = await testNode();
    await clock.runUntil(node.load(["pioneer", "wander"]));
    await removeFurniture(node);
    await clock.advance(300);
    const recording = await node.recordRos2("room.mcap", { services: ["/pioneer/laser"] });
    await clock.advance(30_000);
    await recording.close();
    expectOnWalls(recording.file, 40_000);
  });

  it("does so in real time too, while the robot spins and the node falls behind", async () => {
    const { node } = await realNode();
    await node.load("pioneer");
    await removeFurniture(node);
    await (await node.find(Drive)).setDrivePower({ LeftWheelPower: -0.4, RightWheelPower: 0.4 });
    await pause(600);
    const recording = await node.recordRos2("room.mcap", { services: ["/pioneer/laser"] });
    for (let stalls = 0; stalls < 30; stalls++) {
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 60);
      await pause(20);
    }
    await recording.close();
    expectOnWalls(recording.file, 700);
  });
});
