import { xml } from "dsshost";
import { Drive, WheelShape } from "dsshost/contracts";
import { driveConformance } from "dsshost/robotics";
import { entity, quat, robot, shape, SimulatedDrive, vec, type EntitySpec } from "dsshost/simulation";
import { describe, expect, test } from "vitest";
import { faultOf } from "../support.js";
import { headingOf, odometerOf, onGround, power, wallAhead } from "./robots.js";
import { at, expectWithin } from "./support.js";

const name = "Robot";
const MODELS = ["pioneer3dx", "tribot", "create", "corobot"] as const;

async function driving(...families: (readonly EntitySpec[])[]) {
  const rig = await onGround(families);
  const drive = await rig.node.create(SimulatedDrive, { entity: name });
  return { ...rig, drive, base: () => rig.find(name) };
}

/** As the original saves a type of its user's. Its left is at `leftX`. */
function customBase(leftX: number, Radius = 0.1): EntitySpec[] {
  const wheel = (field: string, X: number) => {
    const WheelState = { Radius, LocalPose: at(X, 0.1, 0) };
    return `<${field}>${xml.write(WheelShape, { WheelState }).replace(/^<\?.*?\?>/, "")}</${field}>`;
  };
  const place = (Y: number, Z: number) => `<LocalPose><Position><Y>${Y}</Y><Z>${Z}</Z></Position></LocalPose>`;
  const Fields = `<IsEnabled>false</IsEnabled><MotorTorqueScaling>10</MotorTorqueScaling>
    ${wheel("LeftWheel", leftX)}${wheel("RightWheel", -leftX)}
    <ChassisShape><BoxState><Dimensions><X>0.4</X><Y>0.1</Y><Z>0.5</Z></Dimensions>
      <MassDensity><Mass>40</Mass></MassDensity>${place(0.12, 0.1)}</BoxState></ChassisShape>
    <CasterWheelShape><SphereState><Radius>0.03</Radius>${place(0.03, 0.3)}</SphereState></CasterWheelShape>`;
  return [{ Type: "MyOwnRover", State: { Name: name }, Fields }];
}

describe("the stock robots", () => {
  test.each(MODELS)("%s drives 1 m within 2 cm and turns 90 degrees within 2, at any power", async (model) => {
    const { drive, clock, base } = await driving(robot[model]({ name }));
    const odometer = odometerOf(base());
    await clock.runUntil(drive.driveDistance({ Distance: 1, Power: 1 }));
    expect(vec.length(vec.sub(base().pose.Position, vec.of(0, 0, -1)))).toBeLessThan(0.02);
    await clock.runUntil(drive.rotateDegrees({ Degrees: 90, Power: 0.3 }));
    expect(Math.abs(headingOf(base()) - 90)).toBeLessThan(2);
    const { metres } = odometer();
    await clock.runUntil(drive.driveDistance({ Distance: -1, Power: 0.5 }));
    expect(Math.abs(odometer().metres - metres + 1)).toBeLessThan(0.02);
    await clock.runUntil(drive.rotateDegrees({ Degrees: -90, Power: 1 }));
    expect(Math.abs(headingOf(base()))).toBeLessThan(2);
  });

  test.each(["pioneer3dx", "corobot"] as const)("%s passes the drive's conformance tests", async (model) => {
    const { node, clock, base } = await driving(robot[model]({ name }));
    const rig = { clock, drive: await node.find(Drive), odometer: odometerOf(base()) };
    // One robot serves for all, since the last is the one that drops the service.
    for (const check of driveConformance) {
      await expect(check.run(rig), check.name).resolves.toBeUndefined();
      await clock.advance(400);
    }
    await clock.advance(600);
    expect(vec.length(base().body!.velocity)).toBeLessThan(0.005);
  });
});

describe("wheels", () => {
  test("turn at power times MotorTorqueScaling, or at a given speed, and the encoders count them", async () => {
    const { drive, clock, base } = await driving(robot.pioneer3dx({ name }));
    const heard: number[] = [];
    drive.subscribe({ operations: ["update"] }).subscribe(({ op, body }) => {
      if (op === "update") heard.push(body.LeftWheel.EncoderState!.TicksSinceReset);
    });
    await drive.setDrivePower(power(0.5));
    await clock.advance(1000);
    expectWithin("speed", -base().body!.velocity.Z, 0.5 * 20 * 0.08);
    await drive.setDriveSpeed({ LeftWheelSpeed: 0.2, RightWheelSpeed: 0.2 });
    await clock.advance(500);
    expectWithin("speed", -base().body!.velocity.Z, 0.2);
    await drive.allStop();
    await clock.advance(500);
    const { LeftWheel, DistanceBetweenWheels } = await drive.get();
    const { TicksSinceReset, TicksPerRevolution, CurrentReading } = LeftWheel.EncoderState!;
    const rolled = (TicksSinceReset / TicksPerRevolution) * 2 * Math.PI * LeftWheel.Radius;
    expect(rolled).toBeCloseTo(-base().pose.Position.Z, 2);
    expect([DistanceBetweenWheels, heard.at(-1), new Set(heard).size > 25]).toEqual([0.314, TicksSinceReset, true]);
    await drive.resetEncoders();
    expect((await drive.get()).LeftWheel.EncoderState).toMatchObject({ TicksSinceReset: 0, CurrentReading });
  });

  test("spin without moving the robot where they have no grip", async () => {
    const ice = entity({ name: "Ice", shapes: [shape.box(4, 0.2, 4, { Material: { DynamicFriction: 0 } })] });
    const { drive, clock, base } = await driving(ice, robot.pioneer3dx({ name, pose: at(0, 0.1, 0) }));
    await drive.setDrivePower(power(0.5));
    await clock.advance(1000);
    expect((await drive.get()).LeftWheel.EncoderState!.CurrentAngle).toBeGreaterThan(7);
    expect(Math.abs(base().pose.Position.Z)).toBeLessThan(0.01);
  });

  test.each(MODELS.slice(0, 3))("of a %s stall against a wall, and the move says so", async (model) => {
    const { drive, clock } = await driving(wallAhead(0.4), robot[model]({ name }));
    const fault = await clock.runUntil(faultOf(drive.driveDistance({ Distance: 1, Power: 0.5 })));
    expect(fault.reason).toContain("no headway");
  });

  test("hold a robot on a slope, and climb it", async () => {
    const pose = { Position: { Y: 3 }, Orientation: quat.about({ X: 1 }, 0.2) };
    const ramp = entity({ name: "Ramp", pose, shapes: [shape.box(3, 0.2, 6, { LocalPose: at(0, -0.1, 0) })] });
    const { drive, clock, base } = await driving(ramp, robot.pioneer3dx({ name, pose }));
    await clock.advance(2000);
    expect(Math.abs(base().pose.Position.Z)).toBeLessThan(0.005);
    await clock.runUntil(drive.driveDistance({ Distance: 1, Power: 0.5 }));
    expect(base().pose.Position.Y - 3).toBeCloseTo(Math.sin(0.2), 2);
  });

  test("keep an idle robot in its place, whatever its mass, gearing and motors", async () => {
    const builds = [0.05, 9, 2000].flatMap((mass) =>
      [undefined, 1e-3, 1e5].flatMap((MotorTorque) => MODELS.map((model) => ({ mass, MotorTorque, model }))),
    );
    const { run, find } = await onGround(
      builds.map(({ mass, MotorTorque, model }, i) =>
        robot[model]({ name: `${i}`, mass, pose: at(i, 0, 0) }, { MotorTorque, MotorTorqueScaling: 1 + 10 * i }),
      ),
    );
    run(5);
    builds.forEach((build, i) =>
      expect(vec.length(vec.sub(find(`${i}`).pose.Position, vec.of(i))), JSON.stringify(build)).toBeLessThan(0.003),
    );
  });
});

describe("a base of the user's own type", () => {
  test.each([
    [-0.25, -1],
    [0.25, 1],
  ])("with its left wheel at X = %d drives toward Z = %d", async (leftX, Z) => {
    const { drive, clock, base, logged } = await driving(customBase(leftX));
    await clock.runUntil(drive.driveDistance({ Distance: 1, Power: 1 }));
    expect(Math.abs(base().pose.Position.Z - Z)).toBeLessThan(0.02);
    await clock.runUntil(drive.rotateDegrees({ Degrees: 90, Power: 0.5 }));
    expect(Math.abs(headingOf(base()) - 90)).toBeLessThan(2);
    expect(logged("warning")).toEqual([]);
  });

  test("is refused by name if it cannot roll, and the world goes on", async () => {
    const { engine, world } = await onGround([]);
    const refusal = async (Entities: EntitySpec[]) => (await faultOf(engine.insertEntities({ Entities }))).reason;
    expect(await refusal(customBase(0))).toMatch(/"Robot".*different places along X/);
    expect(await refusal(customBase(-0.2, -1))).toMatch(/"Robot".*Radius of its left wheel/);
    const [stock] = robot.tribot({ name });
    expect(await refusal([{ ...stock, Fields: "<MotorTorque>NaN</MotorTorque>" }])).toMatch(/"Robot".*MotorTorque/);
    expect([...world.entities].map((each) => each.name)).toEqual(["Ground"]);
  });
});

describe("the service", () => {
  test("waits for its entity, cancels a move when that goes, and takes the next one at rest", async () => {
    const { drive, engine, clock, base } = await driving();
    for (const request of [drive.setDrivePower(power(1)), drive.rotateDegrees({ Degrees: 9, Power: 1 })].map(faultOf)) {
      expect((await request).reason).toContain('Waiting for the entity "Robot"');
    }
    await drive.allStop();
    await engine.insertEntities({ Entities: robot.pioneer3dx({ name }) });
    const move = faultOf(drive.driveDistance({ Distance: 5, Power: 1 }));
    await clock.advance(300);
    await engine.deleteEntity({ Name: name });
    expect(await clock.runUntil(move)).toMatchObject({ subcode: "OperationCancelled" });
    await engine.insertEntities({ Entities: robot.tribot({ name }) });
    await clock.advance(500);
    expect(await drive.get()).toMatchObject({ DriveState: "Stopped", LeftWheel: { Radius: 0.025 } });
    expect(vec.length(base().pose.Position)).toBeLessThan(0.002);
  });

  test("lets a move wait out a pause, and arrive at another time scale", async () => {
    const { drive, engine, clock, base } = await driving(robot.pioneer3dx({ name }));
    const move = drive.driveDistance({ Distance: 1, Power: 0.5 });
    await clock.advance(500);
    await engine.configure({ Pause: true });
    await clock.advance(10_000);
    await engine.configure({ Pause: false, TimeScale: 4 });
    await clock.runUntil(move);
    expect(vec.length(vec.sub(base().pose.Position, vec.of(0, 0, -1)))).toBeLessThan(0.02);
  });

  test("believes the gearing in its state, and can stop even when that is nonsense", async () => {
    const { drive, clock, base } = await driving(robot.pioneer3dx({ name }));
    const gear = async (PowerScalingFactor: number) => {
      const state = await drive.get();
      for (const { MotorState } of [state.LeftWheel, state.RightWheel]) {
        Object.assign(MotorState, { PowerScalingFactor, ReversePolarity: true });
      }
      await drive.replace(state);
    };
    await gear(5);
    await drive.setDrivePower(power(1));
    await clock.advance(500);
    expectWithin("speed", base().body!.velocity.Z, 5 * 0.08);
    await gear(NaN);
    expect((await faultOf(drive.setDrivePower(power(1)))).reason).toContain("LeftWheel.MotorState.PowerScalingFactor");
    await clock.advance(500);
    expect(vec.length(base().body!.velocity)).toBeLessThan(0.005);
  });

  test("shares nothing with another robot's", async () => {
    const journey = async (hasCompany: boolean) => {
      const { drive, node, clock, base, find } = await driving(
        robot.pioneer3dx({ name }),
        robot.pioneer3dx({ name: "Other", pose: at(5, 0, 0) }),
      );
      const other = await node.create(SimulatedDrive, { entity: "Other" });
      await drive.setDrivePower(power(0.5, 0.3));
      if (hasCompany) await other.setDrivePower(power(-1, 1));
      await clock.advance(500);
      if (hasCompany) await Promise.all([other.resetEncoders(), other.enableDrive({ Enable: false })]);
      await clock.advance(500);
      return { state: await drive.get(), pose: base().pose, othersTurn: headingOf(find("Other")) };
    };
    const [alone, accompanied] = [await journey(false), await journey(true)];
    expect([accompanied.state, accompanied.pose]).toEqual([alone.state, alone.pose]);
    expect([Math.abs(alone.othersTurn) < 0.1, Math.abs(accompanied.othersTurn) > 30]).toEqual([true, true]);
  });
});
