/** STL files, binary or text. */
import { decodeText } from "../../scene/meshes.js";

const [HEADER_BYTES, TRIANGLE_BYTES] = [84, 50];

/** Gives nine numbers for each triangle. */
export function parseStl(bytes: Buffer): Float32Array {
  const count = bytes.length >= HEADER_BYTES ? bytes.readUInt32LE(HEADER_BYTES - 4) : Infinity;
  // Binary files may begin with "solid" too, so the length decides. Text read as a count is far beyond any file.
  if (bytes.length >= HEADER_BYTES + TRIANGLE_BYTES * count) {
    return Float32Array.from({ length: 9 * count }, (_, at) =>
      bytes.readFloatLE(HEADER_BYTES + TRIANGLE_BYTES * Math.floor(at / 9) + 12 + 4 * (at % 9)),
    );
  }
  const text = decodeText(bytes);
  const corners = [...text.matchAll(/vertex\s+(\S+)\s+(\S+)\s+(\S+)/gi)].flatMap((match) => match.slice(1).map(Number));
  if (corners.length % 9 !== 0 || !/endsolid/i.test(text)) throw new Error("it is cut short, or is not an STL file");
  return Float32Array.from(corners);
}
