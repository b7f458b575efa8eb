import { vec, type EntitySpec } from "dsshost/simulation";
import { expect, test } from "vitest";
import { hullOf } from "../../services/simulation/scene/hull.js";
import { unpackMesh } from "../../services/simulation/scene/meshes.js";
import { testWorld } from "../simulation/support.js";
import { inertial, joint, link, load, robotOf } from "./support.js";

const namesOf = (entities: EntitySpec[]) => entities.slice(1).map(({ State }) => State.Name);
const [a, b, c] = ["a", "b", "c"].map((name) => link(name)) as [string, string, string];

test.each([
  [
    /:4: these joints form a circle: "a" \(line 4\), "b" \(line 5\)/,
    a,
    b,
    joint("fixed", "b", "a"),
    joint("fixed", "a", "b"),
  ],
  [/:3: there are two roots, "a" \(line 2\) and "b"/, a, b],
  [/:3: the joint "x" names the unknown link "x"/, a, joint("fixed", "a", "x")],
  [/:2: .* impossible inertia/, link("a", inertial(1, "0 0 0", `ixx="1" iyy="1" izz="1" ixy="2"`))],
  [/:2: .*"1,5".*with a point/, link("a", `<inertial><mass value="1,5"/></inertial>`)],
  [/:4: .*needs a <limit>/, a, b, joint("revolute", "a", "b")],
  [/:4: .*circle of mimics/, a, b, joint("continuous", "a", "b", `<mimic joint="b"/>`)],
  [/:3: there is a link "a" already, on line 2/, a, a],
  [/:2: there is no macro "wheel"/, "<xacro:wheel/>"],
  [/:2: .*nest more than 200 deep/, `<xacro:macro name="m"><xacro:m/></xacro:macro><xacro:m/>`],
  [/:2: .*nest more than 200 deep/, `<xacro:include filename="r.urdf"/>`],
  [/:2: .*"p" is defined by itself/, '<xacro:property name="p" value="${p}"/>', link("${p}")],
])("a bad description is refused with its line: %s", async (reason, ...lines) => {
  await expect(load(robotOf(...lines))).rejects.toThrow(reason);
});

test.each([
  "__import__('os')",
  "''.constructor",
  "pi.__class__",
  "[].constructor",
  "process.exit(1)",
  "math['constructor']",
])("the expression %s reaches no code", async (expression) => {
  const lines = ['<xacro:if value="True"/>', link(`\${${expression}}`)];
  await expect(load(robotOf(...lines))).rejects.toThrow(/:3: .*(no property|not a member|no item)/);
});

test("a macro that doubles at each level is stopped", async () => {
  const macro =
    '<xacro:macro name="m" params="n"><xacro:if value="${n}"><xacro:m n="${n-1}"/><xacro:m n="${n-1}"/></xacro:if></xacro:macro>';
  await expect(load(robotOf(macro, `<xacro:m n="40"/>`))).rejects.toThrow("more than 500000 steps");
}, 60_000);

test.each([
  ["${-2**2} ${7//2} ${-7%3} ${2**-1} ${1 + 2*3}", "-4 3 2 0.5 7"],
  ["${'a' if 1 &lt; n &lt;= 3 and not False else missing}", "a"],
  ["${round(degrees(pi/2))}${'x' + str(n)}${[4, 5, 6][-1]}${'1 2'.split()[1]}", "90x362"],
  ["${n in [1, 3]} ${dict(k=2)['k']} $${n}", "True 2 ${n}"],
  ["$(arg side) ${$(arg count) + 1}", "left 8"],
  ["${xacro.load_yaml('p.yaml').arm['turn'] / pi}", "0.5"],
])("xacro evaluates %s", async (text, wanted) => {
  const prelude =
    '<xacro:property name="n" value="${m + 1}"/><xacro:property name="m" value="2"/><xacro:arg name="side" default="left"/><xacro:arg name="count" default="1"/>';
  const others = { "pkg/urdf/p.yaml": "arm:\n  turn: !degrees 90\n" };
  expect(namesOf(await load(robotOf(prelude, link(text)), { args: { count: 7 } }, others))).toEqual([`r/${wanted}`]);
});

test("xacro includes macros with defaults, inherited parameters and blocks", async () => {
  const macros = robotOf(
    '<xacro:macro name="limb" params="name prefix:=^ end:=\'_x\' *origin">',
    link("${prefix}${name}${end}"),
    joint("fixed", "a", "${prefix}${name}${end}", `<xacro:insert_block name="origin"/>`),
    "</xacro:macro>",
  );
  const text = robotOf(
    `<xacro:include filename="$(find parts)/limb.xacro"/><xacro:property name="prefix" value="l_"/>`,
    a,
    '<xacro:limb name="leg"><origin xyz="${1/4} 2 3"/></xacro:limb>',
    `<xacro:unless value="true">${c}</xacro:unless>`,
  );
  const entities = await load(text, {}, { "parts/limb.xacro": macros });
  expect(namesOf(entities)).toEqual(["r/a", "r/l_leg_x"]);
  expect(entities[2]!.State.Pose!.Position).toEqual({ X: -2, Y: 3, Z: -0.25 });
});

test("a file reads the same in UTF-16, with CRLF, a loose comment and an undeclared prefix", async () => {
  const clean = robotOf(link("é", inertial(2)));
  const loose = `\uFEFF${robotOf("<!-- a -- b -->", link("é", `${inertial(2)}<drake:x/>`))}`.replaceAll("\n", "\r\n");
  expect(await load(Buffer.from(loose, "utf16le"))).toEqual(await load(clean));
});

const CORNERS = ["0 0 0", "1 0 0", "0 2 0", "0 0 3"];
const FACES = [
  [0, 2, 1],
  [0, 1, 3],
  [0, 3, 2],
  [1, 2, 3],
];

function binaryStl() {
  const bytes = Buffer.alloc(84 + 50 * 4);
  bytes.write("solid");
  bytes.writeUInt32LE(4, 80);
  FACES.forEach((face, at) =>
    face.flatMap((n) => CORNERS[n]!.split(" ")).forEach((v, i) => bytes.writeFloatLE(+v, 96 + 50 * at + 4 * i)),
  );
  return bytes;
}

const MESHES = {
  "binary.STL": binaryStl(),
  "text.stl": `solid\n${FACES.flat()
    .map((n) => `vertex ${CORNERS[n]}\n`)
    .join("")}endsolid`,
  "m.obj": [
    ...CORNERS.map((each) => `v ${each}`),
    ...FACES.map((face) => `f ${face.map((n) => n + 1).join(" ")}`),
  ].join("\n"),
  "m.dae": `<COLLADA><asset><unit meter="0.5"/><up_axis>Y_UP</up_axis></asset><library_geometries><geometry id="g"><mesh>
    <source id="s"><float_array>${CORNERS.join(" ")}</float_array></source><vertices id="v"><input semantic="POSITION" source="#s"/></vertices>
    <polylist><input semantic="NORMAL" offset="0"/><input semantic="VERTEX" source="#v" offset="1"/><vcount>3 3 3 3</vcount>
    <p>${FACES.flat()
      .map((n) => `9 ${n}`)
      .join(" ")}</p></polylist></mesh></geometry></library_geometries>
    <library_visual_scenes><visual_scene><node><scale>2 2 2</scale><instance_geometry url="#g"/></node></visual_scene></library_visual_scenes></COLLADA>`,
};

const meshLink = (file: string, roles = ["collision", "visual"]) =>
  link(
    "a",
    roles
      .map(
        (role) =>
          `<${role}><geometry><mesh filename="package://pkg/meshes/${file}" scale="-2 1 0.5"/></geometry></${role}>`,
      )
      .join(""),
  );

test.each(Object.entries(MESHES))("%s is scaled, mirrored, drawn and solid", async (file, content) => {
  const entities = await load(robotOf(meshLink(file)), { fixed: true }, { [`pkg/meshes/${file}`]: content });
  const { vertices, indices } = unpackMesh(entities[1]!.Geometry![1]!.MeshData!);
  const corner = (at: number) => vec.of(...vertices.subarray(3 * indices[at]!, 3 * indices[at]! + 3));
  const volumes = [0, 3, 6, 9].map((at) => vec.dot(corner(at), vec.cross(corner(at + 1), corner(at + 2))) / 6);
  expect(volumes.reduce((sum, each) => sum + each)).toBeCloseTo(1);
  const { world, engine } = await testWorld([entities]);
  expect(world.castRay({ X: -0.5, Y: 2, Z: 0.5 }, { Y: -1 }, 5)?.distance).toBeCloseTo(1.25, 2);
  const { Shapes } = (await engine.queryGeometry({ Since: 0 })).Entities[1]!.Parts[0]!;
  expect(Shapes.filter(({ IsVisible }) => IsVisible).map(({ Indices }) => Indices?.length)).toEqual([12]);
});

test("a missing mesh is a warning that names the file and the folders", async () => {
  const { find } = await testWorld([await load(robotOf(meshLink("gone.stl", ["visual"])))]);
  expect(find("r").warning).toMatch(/r\.urdf:2: .*meshes\/gone\.stl.* not found in \S+pkg/);
  expect(find("r/a").isSimulated).toBe(true);
});

test("the hull of nearly coplanar points is one closed surface", () => {
  const points = Array.from({ length: 250 }, (_, at) =>
    vec.of(0.05 * Math.cos(at), 0.1 * (at % 2) + 1e-7 * Math.sin(at * at), 0.05 * Math.sin(at)),
  );
  const { indices } = hullOf(points);
  expect(indices.length / 3).toBe(2 * new Set(indices).size - 4);
});
