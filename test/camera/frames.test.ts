import fc from "fast-check";
import { encode } from "jpeg-js";
import { expect, test } from "vitest";
import { FrameReader } from "../../services/hardware/camera/frames.js";

const jpegs = [8, 16, 24].map((width) => encode({ width, height: 8, data: Buffer.alloc(32 * width, "\r\n") }).data);
const part = (jpeg: Buffer) => [
  `--ffmpeg\r\nContent-type: image/jpeg\r\nContent-length: ${jpeg.length}\r\n\r\n`,
  jpeg,
  "\r\n",
];
const stream = Buffer.concat(jpegs.flatMap(part).map((each) => Buffer.from(each)));

test("frames come out whole and in order however the stream is cut, and the newest always does", () => {
  const property = fc.property(fc.array(fc.nat(stream.length)), (cuts) => {
    const reader = new FrameReader();
    const ends = [...cuts.sort((a, b) => a - b), stream.length];
    const frames = ends.flatMap((end, at) => reader.push(stream.subarray(ends[at - 1] ?? 0, end)) ?? []);
    for (const { bytes, Width, Height } of frames)
      expect([bytes.equals(jpegs[Width / 8 - 1]!), Height]).toEqual([true, 8]);
    expect(frames.at(-1)!.Width).toBe(24);
  });
  fc.assert(property, { seed: 1 });
});

test.each(["x".repeat(2000), "Content-length: 99999999\r\n\r\n", "Content-length: 3\r\n\r\nabc"])(
  "other output is refused (%#)",
  (text) => expect(() => new FrameReader().push(Buffer.from(text))).toThrow(/ffmpeg wrote/),
);
