/** What published descriptions do that tidy ones do not. */
import { SimulatedArm, SimulatedDrive, vec, type EntitySpec } from "dsshost/simulation";
import { describe, expect, test } from "vitest";
import { onGround } from "../simulation/robots.js";
import { testWorld } from "../simulation/support.js";
import { inertial, joint, link, load, missOf, robotOf } from "./support.js";

const limit = (lower: number, upper: number) => `<limit lower="${lower}" upper="${upper}" effort="0" velocity="2"/>`;
const isotropic = (moment: number) => `ixx="${moment}" iyy="${moment}" izz="${moment}"`;
const namesOf = (entities: EntitySpec[]) => entities.slice(1).map(({ State }) => State.Name.slice(2));

test.each([
  ["heavy links with a token inertia", 0.8, [20, 50, 5, 40], () => 1e-4],
  ["a light tip with an inertia of 1", 0.1, [0.08, 0.08, 0.08, 1e-5], (mass: number) => (mass < 0.01 ? 1 : 1e-5)],
  ["long links of unlike masses", 1, [3, 1, 200, 2, 1, 30, 1, 250], (mass: number) => mass / 12],
])("an arm of %s reaches its pose", async (_, length, masses, momentOf) => {
  const parts = masses.flatMap((mass, n) => [
    link(`l${n + 1}`, inertial(mass, `${length / 2} 0 0`, isotropic(momentOf(mass)))),
    joint(
      "revolute",
      `l${n}`,
      `l${n + 1}`,
      `<origin xyz="${length} 0 0"/><axis xyz="0 ${n % 2} ${1 - (n % 2)}"/>${limit(-3, 3)}`,
    ),
  ]);
  const text = robotOf(link("l0"), ...parts);
  const positions = Object.fromEntries(masses.map((_, n) => [`l${n + 1}`, 0.4]));
  const { find, run } = await testWorld([
    await load(text, { fixed: true }),
    await load(text, { name: "goal", fixed: true, positions }),
  ]);
  const goal = find(`goal/l${masses.length}`).pose.Position;
  for (const name of Object.keys(positions)) find(`r/${name}`).joints[0]!.setMotor({ Target: 0.4, MaximumForce: 1e5 });
  run(6);
  expect(vec.length(vec.sub(find(`r/l${masses.length}`).pose.Position, goal))).toBeLessThan(0.001);
});

test.each([`ixx="2e-8" iyy="3e-8" izz="4e-8" ixy="6e-8"`, `ixz="2e-35"`])(
  "an inertia of noise, %s, loads",
  async (noise) => {
    const { find } = await testWorld([await load(robotOf(link("a", inertial(1, "0 0 0", noise))))]);
    expect([find("r").body!.mass, find("r").warning]).toEqual([expect.closeTo(1), undefined]);
  },
);

test.each(["", `<mimic joint="left_finger"/>`])("a gripper with no arm opens and closes %s", async (mimic) => {
  const finger = (name: string, side: number, more = "") => [
    link(name, inertial(0.1)),
    joint(
      "prismatic",
      "palm",
      name,
      `<origin xyz="0 ${0.01 * side} 1"/><axis xyz="0 ${side} 0"/>${limit(0, 0.04)}${more}`,
    ),
  ];
  const text = robotOf(link("palm"), ...finger("left_finger", 1), ...finger("right_finger", -1, mimic));
  const { node, run, find } = await onGround([await load(text, { fixed: true })]);
  const arm = await node.create(SimulatedArm, { entity: "r" });
  for (const Opening of [1, 0]) {
    await arm.setGripper({ Opening });
    run(0.5);
    expect(missOf(find("r/left_finger"), [0, 0.01 + 0.04 * Opening, 1])).toBeLessThan(0.001);
    expect(missOf(find("r/right_finger"), [0, -0.01 - 0.04 * Opening, 1])).toBeLessThan(0.001);
  }
});

test("a heavy base with level casters at both ends grips with its wheels", async () => {
  const ball = (x: number, y: number) =>
    `<collision><origin xyz="${x} ${y} 0.025"/><geometry><sphere radius="0.025"/></geometry></collision>`;
  const tread = `<collision><geometry><cylinder radius="0.1" length="0.04"/></geometry></collision>`;
  const wheel = (name: string, y: number) => [
    link(name, inertial(1) + tread),
    joint("continuous", "base", name, `<origin xyz="0 ${y} 0.1" rpy="${-Math.PI / 2} 0 0"/><axis xyz="0 0 1"/>`),
  ];
  const casters = ball(0.17, 0.1) + ball(0.17, -0.1) + ball(-0.17, 0.1) + ball(-0.17, -0.1);
  const text = robotOf(
    link("base", inertial(60, "0 0 0.2", isotropic(2)) + casters),
    ...wheel("l", 0.2),
    ...wheel("r", -0.2),
  );
  const { node, clock, find } = await onGround([await load(text, { wheels: { left: "l", right: "r" } })]);
  const drive = await node.create(SimulatedDrive, { entity: "r" });
  await clock.runUntil(drive.driveDistance({ Distance: 1, Power: 0.3 }));
  expect(missOf(find("r"), [1, 0, 0])).toBeLessThan(0.02);
});

test("a mesh that Git LFS has not fetched is named as such", async () => {
  const text = robotOf(link("a", `<visual><geometry><mesh filename="a.stl"/></geometry></visual>`));
  const pointer = { "pkg/urdf/a.stl": "version https://git-lfs.github.com/spec/v1\nsize 1\n" };
  expect((await testWorld([await load(text, {}, pointer)])).find("r").warning).toContain("git lfs pull");
});

describe("xacro", () => {
  test("takes directives and calls without their prefix", async () => {
    const text = robotOf(
      '<xacro:property name="n" value="1"/><property name="m" value="2"/>',
      `<macro name="part" params="k"><if value="\${k}">${link("a${k + n}")}<gazebo><part/></gazebo></if></macro>`,
      '<part k="${m}"/><gazebo><include><uri>x</uri></include></gazebo>',
    );
    expect(namesOf(await load(text))).toEqual(["a3"]);
  });

  test("leaves a URDF element alone that has a macro's name", async () => {
    expect(namesOf(await load(robotOf('<xacro:macro name="link" params="name"/>', link("a"))))).toEqual(["a"]);
  });

  test("includes files by a pattern, in order, and keeps the macros that a macro has included", async () => {
    const naming = (name: string) => robotOf(`<xacro:macro name="part">${link(name)}</xacro:macro>`);
    const text = robotOf(
      '<xacro:macro name="m"><xacro:include filename="$(find pkg)/p/*.x?cro"/></xacro:macro><xacro:m/><xacro:part/>',
    );
    const others = { "pkg/p/2.xacro": naming("b"), "pkg/p/1.xacro": naming("a"), "pkg/p/3.txt": "" };
    expect(namesOf(await load(text, {}, others))).toEqual(["b"]);
  });

  test.each([
    ["${flag == 'true'} ${serial}", "True 007"],
    ["${'%s_%02d %.2f%%' % ('a', 3, pi)}", "a_03 3.14%"],
    ["${'-'.join(xacro.tokenize('a, b;c')).replace('b', 'x')}", "a-x-c"],
    ["${'/a/b/'.strip('/')} ${'abc'.find('c')}", "a/b 2"],
  ])("evaluates %s", async (written, wanted) => {
    const macro = `<xacro:macro name="m" params="flag:='true' serial:='007'">${link(written)}</xacro:macro>`;
    expect(namesOf(await load(robotOf(macro, "<xacro:m/>")))).toEqual([wanted]);
  });
});
