/** What `dsshost check` says of a description. */
import path from "node:path";
import { t, xml } from "dsshost";
import { reasonOf } from "../checks.js";
import { meshLibraryOf } from "../engine/mesh-folders.js";
import { EntitySpec } from "../scene/schema.js";
import { readBytes, UrdfError, type Problem } from "./document.js";
import { readRobot } from "./load.js";
import { readUrdfEntity, URDF_ENTITY } from "./scene-entity.js";

export interface UrdfReport {
  readonly links: number;
  readonly joints: number;
  readonly problems: readonly (Problem & { readonly severity: "error" | "warning" })[];
}

export function checkUrdf(file: string): UrdfReport {
  try {
    const { model, warnings } = readRobot(path.resolve(file), {});
    const problems = warnings.map((warning) => ({ ...warning, severity: "warning" as const }));
    return { links: model.links.size, joints: model.joints.size, problems };
  } catch (error) {
    if (!(error instanceof UrdfError)) throw error;
    return { links: 0, joints: 0, problems: [{ ...error.problem, severity: "error" }] };
  }
}

const Scene = t.struct("SimulationState", { SerializedEntities: t.list(EntitySpec, { default: [] }) });

/** Reads each robot that a scene file names, with the options that it gives. */
export function checkSceneRobots(scene: string, root: string): UrdfReport["problems"] {
  const meshes = meshLibraryOf(scene, root);
  const robots = xml
    .read(Scene, xml.parse(readBytes(scene)))
    .SerializedEntities.filter(({ Type }) => Type === URDF_ENTITY);
  return robots.flatMap((spec): UrdfReport["problems"] => {
    try {
      const { warnings } = readUrdfEntity(spec, (name) => meshes.locate(name, true));
      return warnings.map((warning) => ({ ...warning, severity: "warning" }));
    } catch (error) {
      const message = `Entity "${spec.State.Name}": ${reasonOf(error)}`;
      return [{ ...(error instanceof UrdfError ? error.problem : { file: scene, message }), severity: "error" }];
    }
  });
}
