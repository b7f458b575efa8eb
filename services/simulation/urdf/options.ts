/** What a user says about a robot besides its description. */
import type { PoseInput } from "../math.js";
import type { Packages } from "./packages.js";

/** Links and joints are named as in the file. */
export interface UrdfOptions {
  /** Of the root entity. Links are named `name/link`. Default: the robot's name in the file. */
  readonly name?: string;
  /** Whether the root link is bolted in place. Default: only if that link is named "world". */
  readonly fixed?: boolean;
  /** Of the root link, in the engine's axes. */
  readonly pose?: PoseInput;
  /** Where `package://` is looked for first: each package's folder by its name, or a list of folders. */
  readonly packages?: Packages;
  /** The values of xacro's `$(arg name)`. */
  readonly args?: Readonly<Record<string, string | number | boolean>>;
  /** Where joints start, in radians or metres. Default: 0, or the nearest limit. */
  readonly positions?: Readonly<Record<string, number>>;
  /** The link that the arm service moves to a pose. */
  readonly endEffector?: string;
  /** The joints that the drive service turns. */
  readonly wheels?: { readonly left: string | readonly string[]; readonly right: string | readonly string[] };
  /** Joints that have no motor. Default: with `wheels`, the other continuous joints that no transmission names. */
  readonly passive?: readonly string[];
  /** Whether links that no joint connects collide with each other. Default: false. */
  readonly selfCollisions?: boolean;
}
