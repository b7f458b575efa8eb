/** Triangle meshes from Wavefront OBJ files. Only positions and faces are read. */
import { existsSync, readdirSync, readFileSync, statSync } from "node:fs";
import path from "node:path";

export const MAX_TRIANGLES = 200_000;
const MAX_BYTES = 32 * 2 ** 20;

export interface Mesh {
  /** X, Y and Z of each vertex. */
  readonly vertices: Float32Array;
  /** Three vertex numbers for each triangle, anticlockwise as seen from outside. */
  readonly indices: Uint32Array;
}

export function decodeText(bytes: Buffer): string {
  const mark = bytes.subarray(0, 2).toString("hex");
  const wide = mark === "feff" || bytes[0] === 0 ? "utf-16be" : (mark === "fffe" || bytes[1] === 0) && "utf-16le";
  return new TextDecoder(wide || "utf-8").decode(bytes);
}

/** A mesh inside a shape: little-endian 32-bit floats and integers. */
export interface MeshData {
  readonly Vertices: Uint8Array;
  readonly Indices: Uint8Array;
}

export const packMesh = ({ vertices, indices }: Mesh): MeshData => ({
  Vertices: new Uint8Array(vertices.slice().buffer),
  Indices: new Uint8Array(indices.slice().buffer),
});

export function unpackMesh({ Vertices, Indices }: MeshData): Mesh {
  if (Vertices.length % 12 !== 0 || Indices.length % 12 !== 0 || Indices.length === 0) {
    throw new Error("expected 12 bytes for each vertex and for each triangle");
  }
  const vertices = new Float32Array(new Uint8Array(Vertices).buffer);
  const indices = new Uint32Array(new Uint8Array(Indices).buffer);
  if (indices.length > 3 * MAX_TRIANGLES) throw new Error(`it has more than ${MAX_TRIANGLES} triangles`);
  if (!vertices.every((value) => Math.abs(value) <= 1e9)) throw new Error("one of its coordinates is not a number");
  if (!indices.every((index) => index < vertices.length / 3))
    throw new Error("a triangle names a vertex that it lacks");
  return { vertices, indices };
}

export function parseObj(text: string): Mesh {
  const vertices: number[] = [];
  const indices: number[] = [];
  let statement = "";
  for (const [at, line] of text.split(/\r\n?|\n/).entries()) {
    statement += ` ${line.replace(/#.*/, "").trim()}`;
    if (statement.endsWith("\\")) {
      statement = statement.slice(0, -1);
      continue;
    }
    const [keyword, ...words] = statement.trim().split(/\s+/);
    const wrong = (expected: string) =>
      new Error(`line ${at + 1}: expected ${expected}, but got "${line.slice(0, 60)}"`);
    statement = "";
    if (keyword === "v") {
      const point = words.slice(0, 3).map(Number);
      if (point.length < 3 || !point.every((value) => Math.abs(value) <= 1e9)) throw wrong("three numbers");
      vertices.push(...point);
    } else if (keyword === "f") {
      const count = vertices.length / 3;
      const corners = words.map((word) => Number(word.split("/")[0])).map((n) => (n < 0 ? count + n : n - 1));
      if (corners.length < 3 || !corners.every((n) => Number.isInteger(n) && n >= 0 && n < count)) {
        throw wrong(`three or more of the ${count} vertices so far`);
      }
      for (let i = 2; i < corners.length; i++) indices.push(corners[0]!, corners[i - 1]!, corners[i]!);
    }
  }
  if (indices.length === 0) throw new Error("it has no faces");
  if (indices.length > 3 * MAX_TRIANGLES) throw new Error(`it has more than ${MAX_TRIANGLES} triangles`);
  return { vertices: Float32Array.from(vertices), indices: Uint32Array.from(indices) };
}

/** Finds a file, ignoring backslashes and letter case. The search only descends, so a name cannot escape the folder. */
export function findBelow(folder: string, name: string): string | undefined {
  let found = folder;
  for (const segment of name.split(/[\\/]+/).filter((each) => each !== ".")) {
    if (!statSync(found, { throwIfNoEntry: false })?.isDirectory()) return undefined;
    const alike = readdirSync(found).filter((entry) => entry.toLowerCase() === segment.toLowerCase());
    if (alike.length !== 1 && !alike.includes(segment)) return undefined;
    found = path.join(found, alike.length === 1 ? alike[0]! : segment);
  }
  return found;
}

/** Finds meshes in some folders, and reads each file once for as long as it stays the same. */
export class MeshLibrary {
  private readonly read = new Map<string, { version: number; mesh: Mesh }>();

  constructor(private readonly folders: readonly string[]) {}

  /** Finds any file or folder. Only a scene file is trusted to name one outside the library's folders. */
  locate(name: string, isTrusted: boolean): string {
    const outside = isTrusted ? this.folders.map((folder) => path.resolve(folder, name)) : [];
    const file = [...outside, ...this.folders.map((folder) => findBelow(folder, name))].find(
      (each) => each && existsSync(each),
    );
    if (file === undefined) throw new Error(`"${name}" was not found in ${this.folders.join(" or ")}`);
    return file;
  }

  /** Throws an error that says why there is none. */
  get(name: string): Mesh {
    if (!/\.obj$/i.test(name)) throw new Error("only OBJ files can be read");
    const file = this.folders.map((folder) => findBelow(folder, name)).find((each) => each !== undefined);
    if (file === undefined) throw new Error("it is neither beside the scene nor in store/media");
    const stats = statSync(file);
    if (!stats.isFile() || stats.size > MAX_BYTES) throw new Error("it is not a file of at most 32 MB");
    if (this.read.get(file)?.version !== stats.mtimeMs) {
      this.read.set(file, { version: stats.mtimeMs, mesh: parseObj(decodeText(readFileSync(file))) });
    }
    return this.read.get(file)!.mesh;
  }
}
