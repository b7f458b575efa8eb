import { SwerveDrive } from "dsshost/contracts";
import { entity, shape } from "dsshost/simulation";
import { trapezoidStep } from "dsshost/swerve";
import { describe, expect, it } from "vitest";
import { simulatedPoseCamera } from "../../services/swerve/camera.js";
import { faultOf } from "../support.js";
import { apart, bareFloor, figure } from "./rig.js";

const FLAT_OUT = { Vx: 100, OpenLoop: true, Limited: false };
const expectWithin = (share: number, name: string, measured: number, expected: number) => {
  figure(name, measured, expected);
  expect(Math.abs(measured / expected - 1), name).toBeLessThan(share);
};

describe("the drivetrain", () => {
  it.each([
    ["KrakenX60", 6000, 6.75],
    ["Neo", 5676, 8.14],
  ] as const)("reaches the top speed of a %s's curve", async (Motor, rpm, GearRatio) => {
    const { robot, run } = await bareFloor();
    const drive = await robot({ Robot: { Drive: { Motor, GearRatio } } });
    await drive.drive(FLAT_OUT);
    await run(1.5);
    const freeSpeed = ((rpm / 60) * 2 * Math.PI * 0.0508) / GearRatio;
    expectWithin(0.05, `Top speed, ${Motor}`, (await drive.get()).TrueSpeeds.Vx, freeSpeed);
  });

  it.each([
    ["a grip of 1.2", { Grip: 1.2 }, 1.2 * 9.81],
    ["a grip of 0.5", { Grip: 0.5 }, 0.5 * 9.81],
    // The motor's torque at 30 A less its friction, against the robot's mass and the wheels' inertia.
    ["a limit of 30 A", { Drive: { CurrentLimit: 30 } }, (4 * (30 - 6.1) * (7.09 / 366) * 6.75) / 0.0508 / (45 + 4.65)],
  ])("accelerates as %s allows", async (name, Robot, expected) => {
    const { robot, run } = await bareFloor();
    const drive = await robot({ Robot });
    await drive.drive(FLAT_OUT);
    let [before, peak] = [0, 0];
    for (let i = 0; i < 25; i++) {
      await run(0.02);
      const { Vx } = (await drive.get()).TrueSpeeds;
      [before, peak] = [Vx, Math.max(peak, (Vx - before) / 0.02)];
    }
    expectWithin(0.05, `Peak acceleration, ${name}`, peak, expected);
  });

  it("holds its speed in closed loop where a wrong feedforward loses it", async () => {
    const { robot, run } = await bareFloor();
    const [open, closed] = [await robot({ Tuning: { Kv: 2 } }), await robot({ Tuning: { Kv: 2 }, Start: { Y: 2 } })];
    await Promise.all([open.drive({ Vx: 2, OpenLoop: true }), closed.drive({ Vx: 2 })]);
    await run(0.8);
    expect((await open.get()).TrueSpeeds.Vx).toBeLessThan(1.65);
    expect((await closed.get()).TrueSpeeds.Vx).toBeGreaterThan(1.9);
  });

  it("stays put when idle, across a sweep of mass, gearing and motors", async () => {
    const { robot, run } = await bareFloor();
    const drives = [];
    for (const Motor of ["KrakenX60Foc", "Falcon500", "Neo550"] as const) {
      for (const Mass of [1, 45, 1000]) {
        for (const GearRatio of [1, 6.75, 200]) {
          const Start = { X: 2 * (drives.length % 5), Y: drives.length, Heading: drives.length / 10 };
          drives.push(await robot({ Start, Robot: { Mass, Drive: { Motor, GearRatio } } }));
        }
      }
    }
    await run(2);
    const states = await Promise.all(drives.map((drive) => drive.get()));
    const moved = states.map(
      ({ TruePose, Start }) => apart(TruePose!, Start) + Math.abs(TruePose!.Heading - Start.Heading),
    );
    figure("Most that an idle robot moved", Math.max(...moved));
    expect(Math.max(...moved)).toBeLessThan(1e-4);
  });

  it("pushes a lighter robot, whose odometry misses it, and not a heavier one", async () => {
    const { robot, run } = await bareFloor();
    const pairs = [];
    for (const [Y, Mass] of [
      [0, 20],
      [3, 90],
    ] as const) {
      const pusher = await robot({ Start: { Y } });
      pairs.push(await robot({ Start: { X: 0.77, Y }, Robot: { Mass } }));
      await pusher.drive({ Vx: 2 });
      await pairs.at(-1)!.setModuleStates({ States: Array(4).fill({ Angle: Math.PI / 2 }) });
    }
    await run(1.5);
    const [light, heavy] = await Promise.all(pairs.map((drive) => drive.get()));
    expect(light!.TruePose!.X).toBeGreaterThan(2);
    expect(light!.Pose.X).toBeLessThan(0.9);
    expect(heavy!.TruePose!.X).toBeLessThan(0.8);
  });

  it("stalls against a wall at its current limit, or spins its wheels", async () => {
    const { robot, run, engine } = await bareFloor();
    await engine.insertEntities({
      Entities: entity({ name: "Wall", pose: { Position: { X: 0.9 } }, shapes: [shape.box(1, 1, 20)] }),
    });
    const [weak, strong] = [await robot({ Robot: { Drive: { CurrentLimit: 30 } } }), await robot({ Start: { Y: 2 } })];
    for (const drive of [weak, strong]) await drive.drive({ Vx: 2 });
    await run(1);
    expect(await weak.get()).toMatchObject({ Currents: [30, 30, 30, 30], Speeds: { Vx: expect.closeTo(0, 2) } });
    expect(Math.min(...(await strong.get()).Slips)).toBeGreaterThan(1);
  });

  it("has no grip in the air, and warns of a missing floor", async () => {
    const { robot, run, engine, logged } = await bareFloor();
    await engine.deleteEntity({ Name: "Floor" });
    const drive = await robot();
    await run(0.05);
    await drive.drive(FLAT_OUT);
    await run(0.3);
    expect((await drive.get()).TrueSpeeds.Vx).toBeCloseTo(0, 2);
    expect(logged("warning")).toEqual([expect.stringContaining("no floor under Start")]);
  });

  it("has a gyro that drifts", async () => {
    const { robot, run } = await bareFloor();
    const drive = await robot({ Robot: { GyroDrift: 0.1 } });
    await run(0.5);
    expect(await drive.get()).toMatchObject({
      GyroYaw: expect.closeTo(0.05, 2),
      TruePose: { Heading: expect.closeTo(0, 5) },
    });
  });
});

describe("control", () => {
  it("takes speeds in the frame of the robot, the field or the driver", async () => {
    const { robot, run } = await bareFloor();
    const drive = await robot({ Start: { Heading: Math.PI / 2 } });
    await drive.setDriverForward({ Heading: Math.PI });
    for (const [Frame, Vx, Vy] of [
      ["Robot", 0, 1],
      ["Field", 1, 0],
      ["Driver", -1, 0],
    ] as const) {
      await drive.drive({ Vx: 1, Frame });
      await run(0.6);
      expect((await drive.get()).TrueSpeeds).toMatchObject({ Vx: expect.closeTo(Vx, 1), Vy: expect.closeTo(Vy, 1) });
    }
    await drive.zeroHeading({});
    expect(await drive.get()).toMatchObject({ Pose: { Heading: 0 }, DriverForward: 0 });
    await drive.setPose({ X: 50, Y: 60, Heading: 1 });
    expect(await drive.get()).toMatchObject({
      Pose: { X: 50, Y: 60, Heading: 1 },
      TruePose: { X: expect.closeTo(0, 0) },
    });
  });

  it("follows a profiled turn more closely with feedforward", async () => {
    const { robot, run } = await bareFloor();
    const drives = [await robot(), await robot({ Facing: { RateFeedforward: 0 }, Start: { Y: 2 } })];
    const squares = [0, 0];
    for (let step = 1; step <= 75; step++) {
      // As a joystick would, it repeats the command.
      for (const drive of drives) await drive.drive({ Frame: "Field", Facing: 3 });
      await run(0.02);
      const { position } = trapezoidStep(
        { position: 0, velocity: 0 },
        3,
        { velocity: 5, acceleration: 12 },
        step * 0.02,
      );
      for (const [i, drive] of drives.entries()) squares[i]! += ((await drive.get()).GyroYaw - position) ** 2;
    }
    const [fed, unfed] = squares.map((sum) => Math.sqrt(sum / 75));
    figure("RMS heading error with feedforward and without", fed!, unfed!);
    expect(fed).toBeLessThan(unfed! / 5);
  });

  it("finds its pose again after a skid, by vision that comes late", async () => {
    const { node, robot, run } = await bareFloor();
    const drive = await robot({ Robot: { Grip: 0.5 } });
    await node.create(simulatedPoseCamera, { state: { Latency: 0.3 } });
    await drive.drive(FLAT_OUT);
    await run(2.5);
    // Still at full speed, where a measurement taken for a fresh one would be 1.4 m out.
    const { Pose, OdometryPose, TruePose } = await drive.get();
    figure("Pose error with vision and without", apart(Pose, TruePose!), apart(OdometryPose, TruePose!));
    expect(apart(OdometryPose, TruePose!)).toBeGreaterThan(1);
    expect(apart(Pose, TruePose!)).toBeLessThan(0.1);
    expect(await drive.addVisionMeasurement({ Pose, Latency: 2.2 })).toEqual({ Accepted: false });
  });

  it.each([
    ["the default robot", {}, undefined, 0.2, (12 * 6.75) / (200 * Math.PI * 0.0508), 0.0508],
    [
      "a heavy, lopsided one",
      { Mass: 70, WheelRadius: 0.04, Drive: { Motor: "Neo", GearRatio: 5, FrictionVoltage: 0.45 } },
      [
        { X: 0.3, Y: 0.3 },
        { X: 0.1, Y: -0.2 },
        { X: -0.3, Y: 0 },
      ],
      0.45,
      (12 * 5) / ((5676 / 30) * Math.PI * 0.04),
      0.04,
    ],
  ] as const)("measures %s, whatever it believed", async (name, Robot, Modules, ks, kv, radius) => {
    const { robot, clock } = await bareFloor();
    const drive = await robot({ Robot, Modules, Tuning: { WheelRadius: 0.06, Ks: 1, Kv: 1 } });
    const { WheelRadius } = await clock.runUntil(drive.measureWheelRadius({}));
    expectWithin(0.05, `Wheel radius of ${name}`, WheelRadius, radius);
    const state = await drive.get();
    await drive.replace({ ...state, Tuning: { ...state.Tuning, WheelRadius } });
    const { Ks, Kv } = await clock.runUntil(drive.measureFeedforward({}));
    expectWithin(0.05, `kS of ${name}`, Ks, ks);
    expectWithin(0.05, `kV of ${name}`, Kv, kv);
  });

  it("moves to a pose through the generic contract, and reports on the way", async () => {
    const { node, robot, clock } = await bareFloor();
    await robot();
    const drive = await node.find(SwerveDrive);
    const modes = new Set();
    drive.subscribe({ operations: ["report"] }).subscribe(({ op, body }) => op === "report" && modes.add(body.Mode));
    const Pose = { X: 3, Y: -2, Heading: 2.5 };
    await clock.runUntil(drive.moveToPose({ Pose }));
    const { TruePose, Time, Mode } = await drive.get();
    expect(apart(TruePose!, Pose)).toBeLessThan(0.08);
    expect([TruePose!.Heading, Mode]).toEqual([expect.closeTo(2.5, 1), "Stopped"]);
    expect(Time).toBeLessThan(2.2);
    expect(modes).toContain("Moving");
  });

  it("ends a move that is replaced, abandoned, stuck or left without a body", async () => {
    const { robot, clock, run, engine } = await bareFloor();
    const drive = await robot({ Robot: { Grip: 0 } });
    const far = { Pose: { X: 30 } };
    const replaced = faultOf(drive.moveToPose(far));
    const expired = faultOf(drive.moveToPose(far, { timeout: 200 }));
    await run(1);
    expect([(await replaced).subcode, (await expired).subcode]).toEqual(["OperationCancelled", "ResponseTimeout"]);
    expect((await drive.get()).Mode).toBe("Stopped");
    expect(
      (await clock.runUntil(faultOf(drive.moveToPose({ Pose: { X: (await drive.get()).Pose.X, Heading: 2 } })))).reason,
    ).toContain("stuck");
    const orphaned = faultOf(drive.moveToPose(far));
    await run(0.1);
    await engine.deleteEntity({ Name: "/robot1" });
    expect((await orphaned).reason).toContain("taken out of the simulation");
    expect((await faultOf(drive.drive({}))).reason).toContain("not in the simulation");
    await drive.place({ Pose: { X: 2 } });
    expect(await drive.get()).toMatchObject({ Mode: "Stopped", TruePose: { X: 2 } });
  });

  it("stops smoothly without a skid, and in an emergency sooner and for good", async () => {
    const { robot, run } = await bareFloor();
    const [smooth, urgent] = [await robot(), await robot({ Start: { Y: 2 } })];
    for (const drive of [smooth, urgent]) await drive.drive({ Vx: 4 });
    await run(1);
    const stopped = Promise.all([smooth.stop({}), smooth.stop({}), urgent.emergencyStop({})]);
    await run(0.8);
    await stopped;
    const [eased, braked] = [await smooth.get(), await urgent.get()];
    expect(braked.TruePose!.X).toBeLessThan(eased.TruePose!.X - 0.2);
    expect(apart(eased.Pose, eased.TruePose!)).toBeLessThan(0.01);
    await urgent.replace({ ...braked, Length: 0.8 });
    await urgent.place({});
    expect((await faultOf(urgent.drive({ Vx: 1 }))).reason).toContain("Send release first");
    await urgent.release({});
    await urgent.drive({ Vx: 1 });
  });

  it("stops when a held command is not renewed, and only then", async () => {
    const { robot, run } = await bareFloor();
    const drive = await robot();
    const held = { headers: { HoldFor: "200" } };
    await drive.drive({ Vx: 1 }, held);
    await drive.drive({ Vx: 1 });
    await run(0.5);
    expect((await drive.get()).Mode).toBe("Speeds");
    await drive.drive({ Vx: 1 }, held);
    await run(0.6);
    expect(await drive.get()).toMatchObject({ Mode: "Stopped", TrueSpeeds: { Vx: expect.closeTo(0, 3) } });
  });
});

describe("bad input", () => {
  const twins = [{ X: 0.2 }, { Y: 0.2 }, { X: 0.2 }];

  it("cannot spoil the readings, however far or fast it takes the robot", async () => {
    const { robot, run, logged } = await bareFloor();
    const drive = await robot({ Robot: { WheelRadius: 0.5, Grip: 0, Drive: { GearRatio: 1, Inertia: 1e-5 } } });
    drive.subscribe().subscribe(() => {});
    await drive.setPose({ X: 10_000 });
    await drive.drive({ Vx: 100, Omega: 1000, Limited: false });
    await run(0.3);
    const { Pose, ModuleStates } = await drive.get();
    expect(Pose.X).toBeGreaterThan(10_000);
    expect(Math.max(...ModuleStates.map(({ Speed }) => Math.abs(Speed)))).toBeGreaterThan(100);
    expect(logged("error")).toEqual([]);
  });

  it("is refused by name at the start and in a replace, and the robot goes on", async () => {
    const { robot, run } = await bareFloor();
    const drive = await robot();
    await drive.drive({ Vx: 1 });
    const state = await drive.get();
    for (const [settings, reason] of [
      [{ Robot: { Mass: 0 } }, "Robot.Mass: expected 1 to 1000, but got 0"],
      [{ Robot: { Drive: { GearRatio: NaN } } }, "Robot.Drive.GearRatio"],
      [{ Modules: twins }, "Modules[0] and Modules[2] coincide"],
      [{ Modules: [] }, "Modules"],
      [{ Width: 0.3 }, "Modules[0] lies outside the robot"],
    ] as const) {
      expect((await faultOf(robot(settings))).reason).toContain(reason);
      expect((await faultOf(drive.replace({ ...state, ...settings }))).reason).toContain(reason);
    }
    expect((await faultOf(drive.drive({ Vx: NaN }))).reason).toContain("Vx");
    expect((await faultOf(drive.drive({ Facing: 1 }))).reason).toContain('set Frame to "Field" or "Driver"');
    expect((await faultOf(drive.setModuleStates({ States: [{}] }))).reason).toContain("States: expected 4");
    await run(0.5);
    expect((await drive.get()).TrueSpeeds.Vx).toBeCloseTo(1, 2);
  });
});
