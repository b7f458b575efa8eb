import { pathFollower, wrapAngle } from "dsshost/swerve";
import { describe, expect, it } from "vitest";
import { Trajectory } from "../../services/swerve/path/trajectory.js";
import { faultOf } from "../support.js";
import { apart, bareFloor, figure } from "./rig.js";

describe("drive", () => {
  it("follows a moving heading without lag when it is given the rate, and holds a fixed one whatever Omega is", async () => {
    const { robot, run } = await bareFloor();
    const drives = [await robot(), await robot({ Start: { Y: 2 } }), await robot({ Start: { Y: 4 } })] as const;
    const headings = () => Promise.all(drives.map(async (drive) => (await drive.get()).TruePose!.Heading));
    for (let tick = 0; tick < 100; tick++) {
      const Facing = wrapAngle(3 * tick * 0.02);
      await drives[0].drive({ Frame: "Field", Facing, Omega: 3 });
      await drives[1].drive({ Frame: "Field", Facing });
      await drives[2].drive({ Frame: "Field", Facing: 1, Omega: 3 });
      await run(0.02);
    }
    const [fed, unfed, fixed] = (await headings()) as [number, number, number];
    figure("Lag at 3 rad/s", wrapAngle(6 - fed), wrapAngle(6 - unfed));
    expect(Math.abs(wrapAngle(6 - fed))).toBeLessThan(0.02);
    expect(wrapAngle(6 - unfed)).toBeGreaterThan(0.3);
    expect(fixed).toBeCloseTo(1, 1);
    await run(1.5);
    expect((await headings())[0], "once the commands end").toBeCloseTo(wrapAngle(5.94), 1);
  });

  it.each(["Robot", "Field"] as const)("turns about a centre of rotation, in the frame of the %s", async (Frame) => {
    const { robot, run } = await bareFloor();
    const drive = await robot();
    await drive.drive({ Frame, Omega: 1, CenterOfRotation: { X: 1, Y: 0.5 } });
    await run(3);
    const { X, Y, Heading } = (await drive.get()).TruePose!;
    const [cos, sin] = [Math.cos(Heading), Math.sin(Heading)];
    expect(Heading).toBeGreaterThan(2.5);
    expect(apart({ X: X + cos - 0.5 * sin, Y: Y + sin + 0.5 * cos }, { X: 1, Y: 0.5 })).toBeLessThan(0.1);
  });

  it("takes speeds within its deadbands as none", async () => {
    const { robot, run } = await bareFloor();
    const drive = await robot();
    const bands = { Deadband: 0.2, RotationalDeadband: 0.3 };
    await drive.drive({ Vx: 0.1, Vy: 0.1, Omega: -0.25, ...bands });
    await run(0.3);
    expect(Math.hypot(...Object.values((await drive.get()).TruePose!))).toBeLessThan(1e-6);
    await drive.drive({ Vx: 0.15, Vy: 0.15, Omega: -0.35, ...bands });
    await run(0.5);
    const { Vx, Omega } = (await drive.get()).Speeds;
    expect([Vx, Omega]).toEqual([expect.closeTo(0.15, 1), expect.closeTo(-0.35, 1)]);
  });
});

describe("a path", () => {
  const Waypoints = [
    { X: 3, Y: 1 },
    { X: 4, Y: 3, Heading: 1.5 },
    { X: 6, Y: 2, Heading: -0.5 },
  ];
  async function follower(Start: { X: number; Y: number }, state = {}) {
    const rig = await bareFloor();
    const drive = await rig.robot({ Start });
    return { ...rig, drive, path: await rig.node.create(pathFollower, { state }) };
  }

  it("keeps to its speed and acceleration, also where it doubles back or repeats a point", () => {
    const straight = new Trajectory({ X: 0, Y: 0, Heading: 0 }, [{ X: 6, Y: 0 }], 2, 1);
    expect(straight.duration).toBeCloseTo(5, 2);
    const path = new Trajectory(
      { X: 0, Y: 0, Heading: 0 },
      [{ X: 0, Y: 0 }, ...Waypoints, Waypoints[2]!, Waypoints[1]!],
      2,
      3,
    );
    for (let time = 0.1; time < path.duration; time += 0.1) {
      const [before, now] = [path.at(time - 0.1).speeds, path.at(time).speeds];
      expect(Math.hypot(now.Vx, now.Vy)).toBeLessThan(2.001);
      expect(Math.hypot(now.Vx - before.Vx, now.Vy - before.Vy) / 0.1).toBeLessThan(3 * Math.SQRT2 * 1.05);
    }
    expect(new Trajectory({ X: 0, Y: 0, Heading: 0 }, [{ X: 0, Y: 0, Heading: 1 }], 2, 3).duration).toBe(0);
  });

  it.each([
    ["Blue", "Rotated", (X: number, Y: number) => ({ X, Y }), -0.5],
    ["Red", "Rotated", (X: number, Y: number) => ({ X: 16.5 - X, Y: 8.2 - Y }), Math.PI - 0.5],
    ["Red", "Mirrored", (X: number, Y: number) => ({ X: 16.5 - X, Y }), 0.5 - Math.PI],
  ] as const)(
    "takes %s through its waypoints without stopping, on a %s field",
    async (Alliance, Symmetry, on, heading) => {
      const { drive, path, clock } = await follower(on(1, 1), { Alliance, Symmetry });
      const seen: { pose: { X: number; Y: number }; speed: number }[] = [];
      drive.subscribe({ operations: ["report"] }).subscribe(({ op, body }) => {
        if (op === "report") seen.push({ pose: body.TruePose!, speed: Math.hypot(body.Speeds.Vx, body.Speeds.Vy) });
      });
      const { GreatestError, Seconds } = await clock.runUntil(path.followPath({ Waypoints }));
      figure("Path error, seconds", GreatestError, Seconds);
      expect(GreatestError).toBeLessThan(0.08);
      for (const { X, Y } of Waypoints.slice(0, -1)) {
        expect(seen.some(({ pose, speed }) => apart(pose, on(X, Y)) < 0.08 && speed > 0.5)).toBe(true);
      }
      const { TruePose, Mode } = await drive.get();
      expect(apart(TruePose!, on(6, 2))).toBeLessThan(0.08);
      expect([TruePose!.Heading, Mode]).toEqual([expect.closeTo(heading, 1), "Stopped"]);
    },
  );

  it.each(["cancel", "stop", "emergencyStop", "drop", "setPose"] as const)(
    "ends with the robot at rest at: %s",
    async (end) => {
      const { drive, path, run, clock } = await follower({ X: 1, Y: 1 });
      const following = path.followPath({ Waypoints });
      const fault = faultOf(following);
      await run(0.61);
      expect((await drive.get()).TrueSpeeds.Vx).toBeGreaterThan(1);
      if (end === "cancel") following.cancel();
      else await clock.runUntil(end === "drop" ? path.drop() : drive[end]({}));
      await run(0.35);
      await fault;
      expect(Math.abs((await drive.get()).TrueSpeeds.Vx)).toBeLessThan(0.05);
    },
  );

  it("gives way to a new path", async () => {
    const { drive, path, run, clock } = await follower({ X: 1, Y: 1 });
    const first = faultOf(path.followPath({ Waypoints }));
    await run(0.5);
    await clock.runUntil(path.followPath({ Waypoints: [{ X: 1, Y: 2 }] }));
    expect((await first).subcode).toBe("OperationCancelled");
    expect(apart((await drive.get()).TruePose!, { X: 1, Y: 2 })).toBeLessThan(0.05);
  });

  it("gives way to a driver", async () => {
    const { drive, path, run } = await follower({ X: 1, Y: 1 });
    const fault = faultOf(path.followPath({ Waypoints }));
    await run(0.31);
    await drive.drive({ Frame: "Field", Vy: -1 });
    await run(0.6);
    expect((await fault).reason).toBe("It was cancelled: drive came");
    expect((await drive.get()).TrueSpeeds.Vy).toBeCloseTo(-1, 1);
  });

  it("gives up when the robot cannot keep up", async () => {
    const { drive, path, clock, run } = await follower({ X: 1, Y: 1 });
    const hurried = path.followPath({ Waypoints, MaximumSpeed: 20, MaximumAcceleration: 100 });
    expect((await clock.runUntil(faultOf(hurried))).reason).toMatch(/m off. It is blocked, or cannot keep to/);
    await run(0.5);
    expect((await drive.get()).Mode).toBe("Stopped");
  });
});
