import { readdirSync, readFileSync } from "node:fs";
import path from "node:path";
import { ContactSensorArray, Drive } from "dsshost/contracts";
import { pose, vec } from "dsshost/simulation";
import { describe, expect, test } from "vitest";
import { AnyBase } from "../../services/simulation/robots/drive-base.js";
import { corpus, noCorpus } from "../corpus.js";
import { fromManifests, headingOf, odometerOf, power } from "./robots.js";
import { openScene } from "./support.js";

const files = corpus
  ? readdirSync(corpus, { recursive: true, encoding: "utf8" }).filter((name) => /\.xml$/i.test(name))
  : [];
const textOf = (name: string) => readFileSync(path.join(corpus!, name), "utf8");

describe.skipIf(noCorpus)("robots that the original saved", () => {
  test.each(files.filter((name) => /[\\/](LEGO.NXT.Tribot|IPRE.IRobot.Create).Simulation.manifest/i.test(name)))(
    "%s drives its robot, until a bumper meets something",
    async (name) => {
      const { node, clock, world, logged } = await fromManifests([path.join(corpus!, name)]);
      const base = [...world.entities].find((each) => AnyBase.of(each))!;
      const [drive, odometer] = [await node.find(Drive), odometerOf(base)];
      await clock.runUntil(drive.rotateDegrees({ Degrees: -90, Power: 0.5 }));
      expect(Math.abs(odometer().degrees + 90)).toBeLessThan(2);
      const { metres } = odometer();
      await clock.runUntil(drive.driveDistance({ Distance: 1, Power: 0.5 }));
      expect(Math.abs(odometer().metres - metres - 1)).toBeLessThan(0.02);
      expect(Math.abs(headingOf(base) + 90)).toBeLessThan(2);

      const bumper = await node.find(ContactSensorArray);
      const isPressed = async () => (await bumper.get()).Sensors.some(({ Pressed }) => Pressed);
      expect(await isPressed()).toBe(false);
      const Pose = pose.compose(base.pose, pose.from({ Position: { Z: -0.35 } }));
      world.insert([{ State: { Name: "In the way", Pose }, Geometry: [{ Dimensions: vec.of(1, 1, 0.1) }] }]);
      await drive.setDrivePower(power(0.5));
      await clock.advance(2000);
      expect([await isPressed(), logged("error")]).toEqual([true, []]);
    },
  );

  test.each(files.filter((name) => /<(LegoNXTTribot|IRobotCreate|ReferencePlatform2011Entity) /.test(textOf(name))))(
    "the robot of %s stands still",
    async (name) => {
      const { world, run } = await openScene(path.join(corpus!, name));
      const base = [...world.entities].find((each) => AnyBase.of(each))!;
      const [start, heading] = [base.pose.Position, headingOf(base)];
      run(10);
      const { X, Y, Z } = vec.sub(base.pose.Position, start);
      expect(Math.hypot(X, Z)).toBeLessThan(0.002);
      expect(Math.abs(Y)).toBeLessThan(0.01);
      expect(Math.abs(Math.sin(((headingOf(base) - heading) * Math.PI) / 360))).toBeLessThan(0.002);
    },
  );
});
