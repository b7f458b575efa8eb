/** Tells `dsshost pack` which files a scene needs. */
import { existsSync } from "node:fs";
import path from "node:path";
import { xml, type XmlNode } from "dsshost";
import { reasonOf } from "../checks.js";
import { SimulationEngine } from "../engine/contract.js";
import { filesReadBy, readBytes } from "../urdf/document.js";
import { expandUrdfEntities } from "../urdf/scene-entity.js";
import { findBelow, MeshLibrary } from "./meshes.js";

const meshNamesIn = (node: XmlNode): string[] =>
  node.local === "Mesh" ? [node.text.trim()] : node.children.flatMap(meshNamesIn);

/** A package.xml can be all that tells `package://` which folder it means. */
function packageFilesAbove(file: string, root: string): string[] {
  const folder = path.dirname(file);
  if (folder === file || path.relative(root, folder).startsWith("..")) return [];
  return [path.join(folder, "package.xml"), ...packageFilesAbove(folder, root)].filter((each) => existsSync(each));
}

/** Its meshes, and all that its robot descriptions read. Throws if a robot cannot be loaded. */
export function filesOfScene(scene: string, root: string): string[] {
  const folders = [path.dirname(scene), path.join(root, "store", "media")];
  const document = xml.parse(readBytes(scene));
  const { SerializedEntities } = xml.read(SimulationEngine.state, document);
  const ofRobots = filesReadBy(() => {
    const [failure] = expandUrdfEntities(SerializedEntities, new MeshLibrary(folders), true).failures;
    if (failure) throw new Error(`${scene}: Entity "${failure[0].State.Name}": ${reasonOf(failure[1])}`);
  });
  const meshes = meshNamesIn(document)
    .filter((name) => /\.obj$/i.test(name))
    .flatMap((name) => folders.flatMap((folder) => findBelow(folder, name) ?? []).slice(0, 1));
  return [...new Set([...meshes, ...ofRobots, ...ofRobots.flatMap((file) => packageFilesAbove(file, root))])];
}
