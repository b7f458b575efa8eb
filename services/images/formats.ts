/** Camera frames in the formats of the WebCam contract. The decoders load on first use. */
import { encodePng } from "./png.js";

export const RAW = "00000000-0000-0000-0000-000000000000";
export const PNG = "b96b3caf-0728-11d3-9d7b-0000f81ef32e";
export const JPEG = "b96b3cae-0728-11d3-9d7b-0000f81ef32e";
const MAX_MEGAPIXELS = 17;

/** Blue, green and red, with the top row first. */
export interface RawImage {
  readonly Width: number;
  readonly Height: number;
  readonly pixels: Uint8Array;
}

/** The bytes of a pixel, and where its blue, green and red are, by ROS's name of the encoding. */
const LAYOUTS = new Map([
  ["bgr8", [3, 0, 1, 2] as const],
  ["rgb8", [3, 2, 1, 0] as const],
  ["bgra8", [4, 0, 1, 2] as const],
  ["rgba8", [4, 2, 1, 0] as const],
  ["mono8", [1, 0, 0, 0] as const],
]);

/** `step` is the bytes of a row, which may end in padding. */
export function rawImage(data: Uint8Array, Width: number, Height: number, encoding: string, step?: number): RawImage {
  const layout = LAYOUTS.get(encoding);
  if (!layout) throw new Error(`The encoding is one of ${[...LAYOUTS.keys()].join(", ")}, not ${encoding}`);
  const [size, blue, green, red] = layout;
  step ??= Width * size;
  if (
    ![Width, Height, step].every((n) => Number.isInteger(n) && n > 0) ||
    step < Width * size ||
    data.length !== step * Height
  ) {
    throw new Error(`${data.length} bytes are no ${Width} × ${Height} image in ${encoding}`);
  }
  const pixels = new Uint8Array(Width * Height * 3);
  for (let row = 0, to = 0; row < Height; row++) {
    for (let from = row * step, end = from + Width * size; from < end; from += size) {
      pixels[to++] = data[from + blue]!;
      pixels[to++] = data[from + green]!;
      pixels[to++] = data[from + red]!;
    }
  }
  return { Width, Height, pixels };
}

export function toPng({ Width, Height, pixels }: RawImage): Uint8Array {
  // Swapping red and blue is the same in both directions.
  return encodePng(new Uint8ClampedArray(rawImage(pixels, Width, Height, "rgb8").pixels), Width, Height);
}

/** Goes by the first bytes, since ROS's `format` is free text. */
export function formatOf(data: Buffer): typeof PNG | typeof JPEG {
  if (data[0] === 0xff && data[1] === 0xd8) return JPEG;
  if (data.toString("latin1", 1, 4) === "PNG" && data.length >= 24) return PNG;
  throw new Error("The image is neither JPEG nor PNG");
}

/** Reads the size from the header of a JPEG or PNG file. */
export function sizeOf(file: Buffer): { Width: number; Height: number } {
  if (formatOf(file) === PNG) return { Width: file.readUInt32BE(16), Height: file.readUInt32BE(20) };
  for (let at = 2; at + 9 <= file.length; at += file[at + 1] === 0xff ? 1 : 2 + file.readUInt16BE(at + 2)) {
    const isStartOfFrame = file[at + 1]! >= 0xc0 && file[at + 1]! <= 0xc2;
    if (isStartOfFrame) return { Width: file.readUInt16BE(at + 7), Height: file.readUInt16BE(at + 5) };
  }
  throw new Error("The JPEG image has no size");
}

export async function decodeImage(file: Buffer): Promise<RawImage> {
  const { Width, Height } = sizeOf(file);
  if (Width * Height > MAX_MEGAPIXELS * 1e6) throw new Error(`The image has over ${MAX_MEGAPIXELS} million pixels`);
  const { data, width, height } =
    formatOf(file) === PNG
      ? (await import("pngjs")).PNG.sync.read(file)
      : (await import("jpeg-js")).default.decode(file);
  return rawImage(data, width, height, "rgba8");
}
