import type { InputOf } from "dsshost";
import { entity, shape } from "dsshost/simulation";
import { describe, expect, it } from "vitest";
import type { SimulatedField } from "../../services/swerve/field/contract.js";
import { simulatedField } from "../../services/swerve/field/service.js";
import { simulatedIntake, type SimulatedIntake } from "../../services/swerve/intake.js";
import { simulatedShooter } from "../../services/swerve/shooter.js";
import { faultOf } from "../support.js";
import { apart, bareFloor, figure } from "./rig.js";

type FieldSettings = Partial<InputOf<typeof SimulatedField.state>>;
type IntakeSettings = Partial<InputOf<typeof SimulatedIntake.state>>;

const PieceTypes = [
  { Name: "Ball" },
  { Name: "Ring", Shape: "Disc", Width: 0.36, OnLanding: "Remove", OnLeaving: "BecomePiece" },
  { Name: "Crate", Shape: "Box", Height: 0.24 },
] as const;

/** The robot stands at (4, 4) and faces along X. */
async function pitch(state: FieldSettings = {}) {
  const rig = await bareFloor();
  const field = await rig.node.create(simulatedField, { state: { PieceTypes, ...state } });
  const drive = await rig.robot({ Start: { X: 4, Y: 4 } });
  const ends: any[] = [];
  field
    .subscribe({ operations: ["hit", "missed"] })
    .subscribe(({ op, body }) => op !== "replace" && ends.push({ op, ...body }));
  const intake = (state: IntakeSettings) => rig.node.create(simulatedIntake, { state });
  return { ...rig, field, drive, ends, intake };
}

describe("an intake", () => {
  const around = { Front: [4.65, 4], Left: [4, 4.65], Back: [3.35, 4], Right: [4, 3.35] } as const;
  const Layout = Object.values(around).map(([X, Y]) => ({ X, Y }));

  it("collects over the bumper on its own side, and only while it runs", async () => {
    const { field, intake, run } = await pitch({ Layout });
    const mouth = await intake({ Capacity: 9 });
    await run(0.1);
    expect((await mouth.get()).Count).toBe(0);
    for (const [i, Side] of (["Front", "Left", "Back", "Right"] as const).entries()) {
      await mouth.replace({ ...(await mouth.get()), Side, IsRunning: true });
      await run(0.05);
      expect((await field.get()).Pieces.map(({ Id }) => Id)).toEqual([1, 2, 3, 4].slice(i + 1));
    }
    expect((await mouth.get()).Count).toBe(4);
  });

  it.each(PieceTypes)("inside the frame gets a $Name only on touch, even at full speed", async ({ Name: Type }) => {
    const { drive, intake, run } = await pitch({ Layout: [4.65, 6, 7.01, 8.02].map((X) => ({ Type, X, Y: 4 })) });
    const mouth = await intake({ Kind: "InFrame", PieceType: Type, Capacity: 9, IsRunning: true });
    await run(0.05);
    expect((await mouth.get()).Count).toBe(0);
    await drive.drive({ Vx: 5 });
    await run(1.2);
    expect((await mouth.get()).Count).toBe(4);
  });

  it("keeps to its shape, its type and its capacity, and gives pieces up one by one", async () => {
    const inside = [
      { X: 5, Y: 4 },
      { X: 5.4, Y: 4 },
      { X: 5, Y: 4.4 },
      { Type: "Ring", X: 4.7, Y: 4.9 },
    ];
    const { field, intake, run } = await pitch({ Layout: [{ X: 5.8, Y: 5.3 }, ...inside] });
    const Corners = [
      { X: 0.4, Y: -0.2 },
      { X: 2, Y: -0.2 },
      { X: 0.4, Y: 1.5 },
    ];
    const mouth = await intake({ Kind: "Custom", Corners, Capacity: 2, IsRunning: true });
    const heard: number[] = [];
    mouth.subscribe().subscribe(({ op, body }) => op === "collected" && heard.push(body.Count));
    await run(0.05);
    expect((await field.get()).Pieces).toHaveLength(3);
    for (const Count of [1, 0]) expect(await mouth.takePiece({})).toEqual({ PieceType: "Ball", Count });
    expect((await faultOf(mouth.takePiece({}))).reason).toBe("The intake holds no piece");
    await run(0.05);
    expect((await field.get()).Pieces.map(({ Id }) => Id)).toEqual([1, 5]);
    expect(heard).toEqual([1, 2, 1]);
  });

  it("refuses what cannot be", async () => {
    const { intake } = await pitch();
    const custom = (...points: number[][]) => ({
      Kind: "Custom" as const,
      Corners: points.map(([X, Y]) => ({ X, Y })),
    });
    for (const [settings, reason] of [
      [custom([0, 0], [1, 0], [0.2, 0.2], [0, 1]), "Corners: the outline is not convex"],
      [custom([0, 0], [1, 0], [2, 0]), "Corners: they enclose no area"],
      [custom(), "needs at least 3"],
      [{ Count: 2 }, "more than the Capacity"],
      [{ PieceType: "Cone" }, 'no piece type "Cone"'],
    ] as const) {
      expect((await faultOf(intake(settings))).reason).toContain(reason);
    }
  });
});

describe("a projectile", () => {
  it.each([
    [8, 0.9],
    [11, 0.5],
  ])("at %f m/s and %f rad has the range and the flight time of the closed form", async (speed, pitchAngle) => {
    const { field, run, ends } = await pitch();
    const Velocity = { X: speed * Math.cos(pitchAngle), Z: speed * Math.sin(pitchAngle) };
    await field.launch({ Position: { X: 1, Y: 1, Z: 0.12 }, Velocity });
    let seconds = 0;
    for (; ends.length === 0; seconds += 0.01) await run(0.01);
    const [{ Pose }] = (await field.get()).Pieces as any;
    const [range, time] = [(speed ** 2 * Math.sin(2 * pitchAngle)) / 9.81, (2 * Velocity.Z) / 9.81];
    figure("Range and flight time, then the closed form's", Pose.X - 1, seconds, range, time);
    expect(Math.abs((Pose.X - 1) / range - 1)).toBeLessThan(0.01);
    expect(Math.abs(seconds / time - 1)).toBeLessThan(0.01);
  });

  it("is removed or becomes a piece, as its type says", async () => {
    const { field, run, ends } = await pitch();
    for (const Type of ["Ball", "Ring"]) {
      for (const Y of [1, -10]) await field.launch({ Type, Position: { X: 9, Y: 1, Z: 0.5 }, Velocity: { Y } });
    }
    expect((await field.get()).Projectiles).toHaveLength(4);
    await run(0.4);
    expect(ends.map(({ Id, Outcome }) => `${Id} ${Outcome}`).sort()).toEqual([
      "1 Landed",
      "2 LeftField",
      "3 Landed",
      "4 LeftField",
    ]);
    expect(await field.get()).toMatchObject({
      Projectiles: [],
      Pieces: [
        { Id: 4, Type: "Ring", Pose: { Y: expect.closeTo(0.36, 2) } },
        { Id: 1, Type: "Ball" },
      ],
    });
  });

  it("hits within 0.2 m on each axis, unless told otherwise", async () => {
    const { field } = await pitch();
    const outcome = async (Y: number, Tolerance = {}) =>
      (await field.preview({ Position: { X: 1, Y, Z: 2 }, Target: { Position: { X: 1.19, Y: 1, Z: 1 }, Tolerance } }))
        .Outcome;
    expect([await outcome(1.19), await outcome(1.21), await outcome(1.21, { Y: 0.3 })]).toEqual([
      "Hit",
      "Landed",
      "Hit",
    ]);
  });

  it("leaves a moving, turning robot as previewed, and its hit is announced", async () => {
    const { node, field, drive, intake, run } = await pitch();
    const mouth = await intake({ Count: 1 });
    const shooter = await node.create(simulatedShooter);
    const heard: string[] = [];
    shooter.subscribe().subscribe(({ op }) => heard.push(op));
    await drive.drive({ Vy: 1, Omega: 2, Frame: "Field" });
    await run(0.3);
    const { TruePose, TrueSpeeds } = await drive.get();
    const { Position, FlightTime } = await shooter.preview({ Speed: 0 });
    const [cos, sin] = [Math.cos(TruePose!.Heading), Math.sin(TruePose!.Heading)];
    const X = TruePose!.X + 0.2 * cos + (TrueSpeeds.Vx - 0.2 * TrueSpeeds.Omega * sin) * FlightTime;
    const Y = TruePose!.Y + 0.2 * sin + (TrueSpeeds.Vy + 0.2 * TrueSpeeds.Omega * cos) * FlightTime;
    expect(apart(Position, { X, Y })).toBeLessThan(1e-6);

    const Target = { Name: "Bin", Position: (await shooter.preview({})).Trajectory[20]! };
    expect(await shooter.shoot({ Target })).toMatchObject({ Outcome: "Hit", Target: "Bin" });
    expect((await faultOf(shooter.shoot({}))).reason).toContain("holds no piece");
    await run(1);
    expect(heard).toEqual(["replace", "shoot", "hit"]);
    expect([await shooter.get(), await mouth.get(), await field.get()]).toMatchObject([
      { Shots: 1, Hits: 1 },
      { Count: 0 },
      { Pieces: [] },
    ]);
    await field.reset({});
    await run(0.01);
    expect([await shooter.get(), await mouth.get()]).toMatchObject([{ Shots: 0, Hits: 0 }, { Count: 1 }]);
  });

  it("that the field refuses costs no piece", async () => {
    const { node, field, intake, engine } = await pitch();
    const mouth = await intake({ Count: 1 });
    const shooter = await node.create(simulatedShooter);
    await engine.configure({ Gravity: {} });
    expect((await faultOf(shooter.shoot({}))).reason).toContain("gravity");
    await engine.configure({ Gravity: { Y: -9.81 } });
    for (let i = 0; i < 200; i++) await field.launch({ Position: { X: 1, Y: 1, Z: 9 } });
    expect((await faultOf(shooter.shoot({}))).subcode).toBe("InsufficientResources");
    expect((await mouth.get()).Count).toBe(1);
  });
});

it("the field adds, removes and resets pieces, and names what it refuses", async () => {
  const { field } = await pitch({ Layout: [{ X: 1, Y: 1 }] });
  await field.addPiece({ Type: "Crate", X: 2, Y: 2 });
  await field.removePiece({ Id: 1 });
  const state = await field.get();
  expect(state.Pieces).toMatchObject([{ Type: "Crate", Pose: { X: 2, Y: 2 } }]);
  expect((await faultOf(field.removePiece({ Id: 1 }))).subcode).toBe("UnknownEntry");
  expect((await faultOf(field.addPiece({ X: -1 }))).reason).toContain("off the field");
  expect((await faultOf(field.replace({ ...state, Layout: [{ Type: "Cone" }] }))).reason).toContain("Layout[0].Type");
  expect((await faultOf(field.replace({ ...state, PieceTypes: [{}, {}] }))).reason).toContain('"Ball" is used twice');
  await field.reset({});
  expect((await field.get()).Pieces).toMatchObject([{ Type: "Ball" }]);
});

it("two robots keep their own pieces and scores", async () => {
  const Targets = [{ Position: { X: 8.4, Y: 4, Z: 1.8 } }];
  const { node, robot, drive, run } = await pitch({ Targets, Layout: [4, 6].map((Y) => ({ X: 4.65, Y })) });
  const teams = [];
  for (const [i, Drive] of [drive, await robot({ Start: { X: 4, Y: 6 } })].entries()) {
    const partners = { Drive: Drive.uri };
    const Intake = await node.create(simulatedIntake, { path: `/intake${i}`, partners, state: { IsRunning: true } });
    teams.push(
      await node.create(simulatedShooter, { path: `/shooter${i}`, partners: { ...partners, Intake: Intake.uri } }),
    );
  }
  await run(0.05);
  for (const shooter of teams) await shooter.shoot({});
  await run(1.5);
  expect(await Promise.all(teams.map((shooter) => shooter.get()))).toMatchObject([
    { Shots: 1, Hits: 1 },
    { Shots: 1, Hits: 0 },
  ]);
});

describe("a solid intake", () => {
  it("keeps the robot off a wall only while it runs", async () => {
    const { engine, drive, intake, run } = await pitch();
    const wall = entity({ name: "Wall", pose: { Position: { X: 5.5, Y: 0.5, Z: -4 } }, shapes: [shape.box(1, 1, 4)] });
    await engine.insertEntities({ Entities: wall });
    const mouth = await intake({ IsSolid: true, IsRunning: true });
    await drive.drive({ Vx: 1 });
    await run(1);
    expect((await drive.get()).TruePose!.X).toBeCloseTo(5 - 0.38 - 0.2, 2);
    await mouth.setRunning({ IsRunning: false });
    await run(0.6);
    expect((await drive.get()).TruePose!.X).toBeCloseTo(5 - 0.38, 2);
  });

  it("collects until it is full, and then pushes pieces ahead of it", async () => {
    const { field, drive, intake, run } = await pitch({ Layout: [5, 5.6].map((X) => ({ Type: "Crate", X, Y: 4 })) });
    const mouth = await intake({ IsSolid: true, IsRunning: true, PieceType: "Crate" });
    await drive.drive({ Vx: 1 });
    await run(1.8);
    const [{ Pieces }, { TruePose }] = [await field.get(), await drive.get()];
    expect([(await mouth.get()).Count, Pieces.map(({ Id }) => Id)]).toEqual([1, [2]]);
    expect(Pieces[0]!.Pose.X - TruePose!.X).toBeCloseTo(0.38 + 0.2 + 0.12, 1);
    await mouth.takePiece({});
    await run(0.2);
    expect((await mouth.get()).Count).toBe(1);
  });
});

describe("a flight's surroundings", () => {
  /** It is back at its height after one second, 4 m further on. */
  const lob = { Position: { X: 8, Y: 1, Z: 1.12 }, Velocity: { X: 4, Z: 9.81 / 2 } };

  it("end it at the ground height, unless it never gets so high", async () => {
    const { field, engine, run } = await pitch({ PieceTypes: [{ Name: "Ball", GroundHeight: 1, Restitution: 0 }] });
    const flight = await field.launch(lob);
    expect([flight.Outcome, flight.FlightTime]).toEqual(["Landed", expect.closeTo(1, 6)]);
    expect((await field.preview({ ...lob, GroundHeight: 3 })).Position.Z).toBeCloseTo(0.12, 6);
    await run(1.01);
    expect((await engine.queryEntity({ Name: "Ball 1" })).WorldPose.Position.Y).toBeGreaterThan(1);
  });

  it("may have a target that moves steadily, or is moved in mid-flight", async () => {
    const Targets = [{ Name: "Cart", Position: { X: 12, Y: 5, Z: 1.12 }, Velocity: { Y: -2 } }];
    const { field, ends, run } = await pitch({ Targets });
    expect((await field.preview(lob)).Outcome).toBe("Landed");
    await run(1);
    expect((await field.get()).Targets[0]!.Position.Y).toBeCloseTo(3, 1);
    expect((await field.launch(lob)).Outcome).toBe("Hit");
    await run(1.1);
    for (const Y of [1, 3]) {
      await field.launch(lob);
      await run(0.5);
      await field.moveTarget({ Name: "Cart", Position: { X: 12, Y, Z: 1.12 } });
      await run(0.8);
    }
    expect(ends.map(({ op }) => op)).toEqual(["hit", "hit", "missed"]);
    expect(ends[1].FlightTime).toBeCloseTo(0.96, 1);
    expect((await faultOf(field.moveTarget({ Name: "Car", Position: {} }))).reason).toContain('It has "Cart"');
    await field.reset({});
    expect((await field.get()).Targets[0]!.Position.Y).toBe(5);
  });
});
