import { AnalogSensor, ContactSensorArray, LaserRangeFinder, Sonar } from "dsshost/contracts";
import * as simulation from "dsshost/simulation";
import { entity, quat, robot, sensor, shape, type EntitySpec } from "dsshost/simulation";
import { describe, expect, test } from "vitest";
import { faultOf } from "../support.js";
import { onGround, power, wallAhead } from "./robots.js";
import { at } from "./support.js";

const { SimulatedBumper, SimulatedDrive, SimulatedInfrared, SimulatedLaser, SimulatedSonar } = simulation;
const name = "Sensor";
const carrying = (child: readonly EntitySpec[], pose = {}) =>
  robot.pioneer3dx({ name: "Robot", pose, children: [child] });

describe("the bumper", () => {
  const pads = [-0.25, 0.25].map((Z) =>
    shape.box(0.4, 0.03, 0.03, { Name: Z < 0 ? "front" : "rear", LocalPose: at(0, 0.05, Z) }),
  );

  async function pressedAgainstWall() {
    const rig = await onGround([wallAhead(0.5), carrying(sensor.bumper({ name, shapes: pads }))]);
    await rig.node.create(SimulatedBumper, { entity: name });
    const drive = await rig.node.create(SimulatedDrive, { entity: "Robot" });
    const bumper = await rig.node.find(ContactSensorArray);
    const heard: string[] = [];
    bumper.subscribe().subscribe(({ op, body }) => op === "update" && heard.push(`${body.Name} ${body.Pressed}`));
    await drive.setDrivePower(power(0.2));
    await rig.clock.advance(2000);
    return { ...rig, drive, bumper, heard };
  }

  test("is pressed from the start to the end of a contact, also while the robot sleeps", async () => {
    const { drive, bumper, clock, heard } = await pressedAgainstWall();
    expect((await bumper.get()).Sensors).toMatchObject([
      { Name: "front", HardwareIdentifier: 0, Pressed: true, Pose: at(0, 0.05, -0.25) },
      { Name: "rear", HardwareIdentifier: 1, Pressed: false, Pose: at(0, 0.05, 0.25) },
    ]);
    await drive.allStop();
    await clock.advance(2000);
    expect(heard).toEqual(["front true"]);
    await clock.runUntil(drive.driveDistance({ Distance: -0.1, Power: 0.3 }));
    expect(heard).toEqual(["front true", "front false"]);
  });

  test("lets go when its robot is deleted, and cannot be told what it feels", async () => {
    const { engine, bumper, clock, heard } = await pressedAgainstWall();
    expect((await faultOf(bumper.update({ Name: "rear", Pressed: true }))).subcode).toBe("ActionNotSupported");
    await engine.deleteEntity({ Name: "Robot" });
    await clock.advance(10);
    expect(heard).toEqual(["front true", "front false"]);
  });
});

describe("the laser", () => {
  test("matches the geometry within 1 cm on every ray, from right to left, and sees through its own robot", async () => {
    const [turn, post] = [0.3, { X: -1.5, Z: -1, radius: 0.4 }];
    const { node, clock, engine } = await onGround([
      wallAhead(3),
      entity({ name: "Post", pose: at(post.X, 0.5, post.Z), shapes: [shape.cylinder(post.radius, 1)] }),
      carrying(sensor.laser({ name, pose: at(0, 0.15, 0) }), { Orientation: quat.about({ Y: 1 }, turn) }),
    ]);
    await node.create(SimulatedLaser, { entity: name });
    await clock.advance(1000);
    const scan = await (await node.find(LaserRangeFinder)).get();
    expect(scan).toMatchObject({ AngularRange: 180, AngularResolution: 0.5, Units: "Millimeters" });
    const exact = Array.from({ length: 361 }, (_, ray) => {
      const toLeft = turn + ((ray / 2 - 90) * Math.PI) / 180;
      const [x, z] = [-Math.sin(toLeft), -Math.cos(toLeft)];
      const [along, aside] = [x * post.X + z * post.Z, x * post.Z - z * post.X];
      const toPost = along > 0 && Math.abs(aside) < post.radius ? along - Math.sqrt(post.radius ** 2 - aside ** 2) : 8;
      return 1000 * Math.min(toPost, z < 0 ? -3 / z : 8, 8);
    });
    expect(scan.DistanceMeasurements).toHaveLength(361);
    expect(Math.max(...exact.map((mm, ray) => Math.abs(mm - scan.DistanceMeasurements[ray]!)))).toBeLessThan(10);
    const hits = (await engine.queryFrame({})).Drawings.find(({ Name }) => Name === "Laser")!;
    // The first point is where the rays leave.
    expect(hits.Points.slice(3)).toHaveLength(3 * exact.filter((mm) => mm < 8000).length);
  });

  test("scans in simulated time, with the sweep that its entity gives", async () => {
    const RaycastProperties = { StartAngle: -120, EndAngle: 120, AngleIncrement: 60, Range: 5, ScanInterval: 0.1 };
    const { node, clock, engine } = await onGround([
      wallAhead(2),
      sensor.laser({ name, pose: at(0, 1, 0) }, { RaycastProperties }),
    ]);
    const laser = await node.create(SimulatedLaser, { entity: name });
    const scans: number[][] = [];
    laser.subscribe().subscribe(({ op, body }) => op === "replace" && scans.push(body.DistanceMeasurements));
    await clock.advance(1005);
    await engine.configure({ Pause: true });
    await clock.advance(1000);
    expect(scans).toEqual(Array(11).fill([5000, 4000, 2000, 4000, 5000]));
    await engine.deleteEntity({ Name: name });
    await clock.advance(10);
    expect(await laser.get()).toMatchObject({ DistanceMeasurements: [], LinkState: "Waiting for its entity" });
  });

  test("refuses a sweep that runs backwards, and says when it is bound to something else", async () => {
    const { node, engine } = await onGround([]);
    const Entities = sensor.laser({ name }, { RaycastProperties: { StartAngle: 10, EndAngle: -10 } });
    expect((await faultOf(engine.insertEntities({ Entities }))).reason).toMatch(/"Sensor".*StartAngle/);
    const laser = await node.create(SimulatedLaser, { entity: "Ground" });
    expect((await faultOf(laser.reset())).reason).toContain("not a LaserRangeFinderEntity");
  });

  test("has noise of the given deviation, which follows from the seed", async () => {
    const readings = async (seed: number) => {
      const fields = { Noise: 0.02, RaycastProperties: { StartAngle: -1, EndAngle: 1, AngleIncrement: 0.001 } };
      const { node } = await onGround([wallAhead(2), sensor.laser({ name, pose: at(0, 1, 0) }, fields)], { seed });
      return (await (await node.create(SimulatedLaser, { entity: name })).get()).DistanceMeasurements;
    };
    const errors = (await readings(1)).map((mm) => mm - 2000);
    expect(Math.abs(errors.reduce((sum, each) => sum + each) / errors.length)).toBeLessThan(1.5);
    expect(Math.abs(Math.hypot(...errors) / Math.sqrt(errors.length) - 20)).toBeLessThan(1);
    expect((await readings(1)).map((mm) => mm - 2000)).toEqual(errors);
    expect((await readings(2)).map((mm) => mm - 2000)).not.toEqual(errors);
  });
});

describe("infrared and sonar", () => {
  async function ranging() {
    const pose = at(0, 0.137, 0);
    const rig = await onGround([
      wallAhead(0.5),
      sensor.infrared({ name: "IR", pose }),
      sensor.sonar({ name: "Sonar", pose }),
    ]);
    await rig.node.create(SimulatedInfrared, { entity: "IR" });
    await rig.node.create(SimulatedSonar, { entity: "Sonar" });
    const [infrared, sonar] = [await rig.node.find(AnalogSensor), await rig.node.find(Sonar)];
    const read = async () => {
      await rig.clock.advance(300);
      return [(await infrared.get()).RawMeasurement, (await sonar.get()).DistanceMeasurement];
    };
    const moveWall = (metres: number) => rig.engine.setPose({ Name: "Wall", Pose: at(0, 1, -metres - 0.5) });
    return { ...rig, infrared, sonar, read, moveWall };
  }

  test("measure within their ranges, do not take the floor for an obstacle, and announce only changes", async () => {
    const { read, moveWall, infrared, sonar } = await ranging();
    const heard: number[] = [];
    sonar.subscribe().subscribe(({ op, body }) => op === "replace" && heard.push(body.DistanceMeasurement));
    expect([await read(), await read()]).toEqual(Array(2).fill([0.5, 0.5]));
    expect(await infrared.get()).toMatchObject({ NormalizedMeasurement: 0.625, RawMeasurementRange: 0.8 });
    for (const [metres, expected] of [
      [1.5, [0.8, 1.5]],
      [3, [0.8, 2]],
      [0.03, [0.1, 0.1]],
    ] as const) {
      await moveWall(metres);
      expect(await read()).toEqual(expected);
    }
    expect(heard).toEqual([0.5, 1.5, 2, 0.1]);
  });

  test("differ in the width of their cones", async () => {
    const { read, engine } = await ranging();
    const shapes = [shape.cylinder(0.02, 1)];
    await engine.insertEntities({ Entities: entity({ name: "Pole", pose: at(0.1, 0.5, -0.3), shapes }) });
    expect(await read()).toEqual([0.5, expect.closeTo(Math.hypot(0.1, 0.3) - 0.02, 2)]);
  });

  test("are recognised under a user's type names, as are lasers and cameras", async () => {
    const view = "<ViewSizeX>32</ViewSizeX><ViewAngle>0.1</ViewAngle>";
    const ranged = `${view}<MaximumRange>3</MaximumRange><LaserBox/>`;
    const kinds = [
      ["SimulatedIREntity", ranged, SimulatedInfrared],
      ["SimulatedSonarEntity", ranged, SimulatedSonar],
      ["SimulatedLRFEntity", "<LaserBox/>", SimulatedLaser],
      ["SimulatedWebcamEntity", view, simulation.SimulatedWebcam],
    ] as const;
    const { node, logged } = await onGround(kinds.map(([Type, Fields]) => [{ Type, Fields, State: { Name: Type } }]));
    for (const [entity, , contract] of kinds) await node.create(contract as typeof SimulatedSonar, { entity });
    expect(logged("warning")).toEqual([]);
  });
});
