/** Small descriptions, written to a scratch folder. */
import { mkdirSync, writeFileSync } from "node:fs";
import path from "node:path";
import { loadUrdf, vec, type Entity, type UrdfOptions } from "dsshost/simulation";
import { scratchFolder } from "../support.js";

export const robotOf = (...lines: string[]) =>
  [`<robot name="r" xmlns:xacro="http://www.ros.org/wiki/xacro">`, ...lines, "</robot>"].join("\n");

export const inertial = (mass: number, xyz = "0 0 0", inertia = `ixx="0.01" iyy="0.01" izz="0.01"`) =>
  `<inertial><origin xyz="${xyz}"/><mass value="${mass}"/><inertia ${inertia}/></inertial>`;

export const link = (name: string, inside = "") => `<link name="${name}">${inside}</link>`;

export const joint = (type: string, parent: string, child: string, inside = "") =>
  `<joint name="${child}" type="${type}"><parent link="${parent}"/><child link="${child}"/>${inside}</joint>`;

export function filesWith(files: Record<string, string | Uint8Array>) {
  const folder = scratchFolder();
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(path.dirname(path.join(folder, name)), { recursive: true });
    writeFileSync(path.join(folder, name), content);
  }
  return folder;
}

export const load = (
  text: string | Uint8Array,
  options?: UrdfOptions,
  others: Record<string, string | Uint8Array> = {},
) => loadUrdf(path.join(filesWith({ "pkg/urdf/r.urdf": text, ...others }), "pkg/urdf/r.urdf"), options);

/** In metres, from a point in ROS's axes. */
export const missOf = ({ pose }: Entity, [x, y, z]: readonly number[]) =>
  vec.length(vec.sub(pose.Position, vec.of(-y!, z, -x!)));

export const jointTarget = (JointName: string, value: number) => ({
  JointName,
  TargetPosition: { X: value },
  TargetOrientation: { Axis: { X: 1 }, Angle: value },
});
