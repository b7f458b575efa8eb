/** Reads a mesh file of any supported format. */
import { statSync } from "node:fs";
import path from "node:path";
import { decodeText, parseObj } from "../../scene/meshes.js";
import { readBytes, readDocument } from "../document.js";
import { parseCollada, type Surface } from "./collada.js";
import { parseStl } from "./stl.js";

const isLfsPointer = (file: string): boolean =>
  statSync(file).size < 1024 && readBytes(file).toString("latin1").startsWith("version https://git-lfs");

function parse(file: string): Surface[] {
  const format = path.extname(file).toLowerCase();
  if (isLfsPointer(file)) throw new Error("it is a Git LFS pointer. Run `git lfs pull` to get the mesh");
  if (format === ".dae") return parseCollada(readDocument(file));
  if (format === ".stl") return [{ corners: parseStl(readBytes(file)) }];
  if (format !== ".obj") throw new Error("only STL, DAE and OBJ files can be read");
  const { vertices, indices } = parseObj(decodeText(readBytes(file)));
  const corner = (at: number): number => vertices[3 * indices[Math.floor(at / 3)]! + (at % 3)]!;
  return [{ corners: Float32Array.from({ length: 3 * indices.length }, (_, at) => corner(at)) }];
}

/** Throws an error that says why it cannot be read. */
export function readSurfaces(file: string): Surface[] {
  const surfaces = parse(file).filter(({ corners }) => corners.length > 0);
  if (surfaces.length === 0) throw new Error("it has no triangles");
  for (const { corners } of surfaces) {
    if (corners.length % 9 !== 0) throw new Error("its last triangle is cut short");
    for (let at = 0; at < corners.length; at++) {
      if (!(Math.abs(corners[at]!) <= 1e9)) throw new Error("one of its coordinates is not a number");
    }
  }
  return surfaces;
}
