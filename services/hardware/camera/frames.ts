/** Cuts ffmpeg's multipart output into JPEG frames. */

const MAX_HEADER_BYTES = 1024;
const MAX_FRAME_BYTES = 16 * 2 ** 20;

export interface Jpeg {
  readonly bytes: Buffer;
  readonly Width: number;
  readonly Height: number;
}

/** Reads the size from the start-of-frame segment. */
export function jpegOf(bytes: Buffer): Jpeg {
  for (let at = 2; at + 9 <= bytes.length && bytes[at] === 0xff; at += 2 + bytes.readUInt16BE(at + 2)) {
    if (bytes[at + 1] === 0xc0) return { bytes, Height: bytes.readUInt16BE(at + 5), Width: bytes.readUInt16BE(at + 7) };
  }
  throw new Error("ffmpeg wrote a frame that is no JPEG");
}

export class FrameReader {
  private chunks: Buffer[] = [];
  private length = 0;
  /** The length of the frame that is arriving, once its header has been read. */
  private expected: number | undefined = undefined;

  /** Returns the newest frame that the chunk completes. Throws if the stream is not what ffmpeg writes. */
  push(chunk: Buffer): Jpeg | undefined {
    this.chunks.push(chunk);
    this.length += chunk.length;
    if (this.length < (this.expected ?? 0)) return undefined;
    let rest = Buffer.concat(this.chunks);
    let newest: Buffer | undefined;
    for (;;) {
      if (this.expected === undefined) {
        const end = rest.indexOf("\r\n\r\n");
        if (end < 0 && rest.length <= MAX_HEADER_BYTES) break;
        this.expected = Number(/content-length: *(\d+)/i.exec(rest.toString("latin1", 0, end))?.[1]);
        if (!(this.expected <= MAX_FRAME_BYTES)) throw new Error("ffmpeg wrote no frame of at most 16 MiB");
        rest = rest.subarray(end + 4);
      }
      if (rest.length < this.expected) break;
      [newest, rest, this.expected] = [rest.subarray(0, this.expected), rest.subarray(this.expected), undefined];
    }
    [this.chunks, this.length] = [[rest], rest.length];
    return newest && jpegOf(newest);
  }
}
