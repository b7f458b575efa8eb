/** Finds the files that the simulator's scenes name. Their reader belongs to the simulator, and loads only for them. */
import { pathToFileURL } from "node:url";
import { visibleSegments } from "../../host/mounted-files.js";
import { builtFile } from "../../store/package-files.js";
import { complain } from "../output.js";

/** The contract of the service whose state file is a scene. */
export const ENGINE_ID = "http://schemas.microsoft.com/robotics/2006/04/simulationengine.html";

interface Reader {
  filesOfScene(scene: string, root: string): string[];
}

/** One outside the root gets only a warning, since it may belong to a ROS package that the other machine has too. */
export async function filesOfScenes(scenes: readonly string[], root: string): Promise<string[]> {
  if (scenes.length === 0) return [];
  const reader = (await import(pathToFileURL(builtFile("services/simulation/scene/named-files.js")).href)) as Reader;
  const files = [...new Set(scenes.flatMap((scene) => reader.filesOfScene(scene, root)))];
  const outside = files.filter((file) => visibleSegments(root, file) === undefined);
  for (const file of outside) {
    complain(`${file}: warning: A scene needs it, but it is hidden or outside the root, so it is not packed.`);
  }
  return files.filter((file) => !outside.includes(file));
}
