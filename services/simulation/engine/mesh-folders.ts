/** Where the files that a scene names are looked for. */
import path from "node:path";
import { fileURLToPath } from "node:url";
import { MeshLibrary } from "../scene/meshes.js";

/** A shipped scene is saved under store/manifests, but the files that it names stay in the package. */
function sceneFolders(scene: string, root: string): string[] {
  const folder = path.dirname(scene);
  const [first, second, ...rest] = path.relative(root, folder).split(path.sep);
  if (first !== "store" || second !== "manifests") return [folder];
  const shipped = new URL(
    import.meta.url.endsWith(".js") ? "../../../../manifests" : "../../../manifests",
    import.meta.url,
  );
  return [folder, path.join(fileURLToPath(shipped), ...rest)];
}

export const meshLibraryOf = (scene: string | undefined, root: string): MeshLibrary =>
  new MeshLibrary([...(scene ? sceneFolders(scene, root) : []), path.join(root, "store", "media")]);
