import { crc32, deflateSync } from "node:zlib";

const SIGNATURE = Buffer.from("89504e470d0a1a0a", "hex");
const EIGHT_BIT_RGB = Buffer.from([8, 2, 0, 0, 0]);

const word = (value: number): Buffer => Buffer.from([value >>> 24, value >>> 16, value >>> 8, value]);

function chunk(type: string, data: Buffer): Buffer {
  const typed = Buffer.concat([Buffer.from(type), data]);
  return Buffer.concat([word(data.length), typed, word(crc32(typed))]);
}

/** `pixels` holds red, green and blue, with the top row first. */
export function encodePng(pixels: Uint8ClampedArray, width: number, height: number): Uint8Array {
  const stride = 3 * width;
  // Each row begins with a zero, which says that it is not filtered.
  const rows = new Uint8Array(height * (stride + 1));
  for (let row = 0; row < height; row++) {
    rows.set(pixels.subarray(row * stride, (row + 1) * stride), row * (stride + 1) + 1);
  }
  return Buffer.concat([
    SIGNATURE,
    chunk("IHDR", Buffer.concat([word(width), word(height), EIGHT_BIT_RGB])),
    chunk("IDAT", deflateSync(rows, { level: 2 })),
    chunk("IEND", Buffer.alloc(0)),
  ]);
}
