/** A queue of frames that wait for room in the send window. Frames keep their order within a lane only. */
import { Fifo } from "../ccr/fifo.js";

export const LANE = { first: 0, ordinary: 1, bulk: 2 } as const;
export type LaneNumber = (typeof LANE)[keyof typeof LANE];

/** Removes up to `count` bytes from the front of `pieces`, and appends them to `to`. */
export function moveBytes(pieces: Uint8Array[], count: number, to: Uint8Array[]): void {
  while (count > 0 && pieces.length > 0) {
    const piece = pieces[0]!;
    if (piece.length <= count) to.push(pieces.shift()!);
    else {
      to.push(piece.subarray(0, count));
      pieces[0] = piece.subarray(count);
    }
    count -= piece.length;
  }
}

export class WaitingFrame {
  /** Undefined once the frame is sent or withdrawn. */
  lane: Lane | undefined = undefined;
  /** How many bytes are not sent yet. */
  left: number;
  /** Called before any of the frame is sent. It may withdraw the frame. */
  beforeSending: (() => void) | undefined = undefined;

  constructor(
    public pieces: Uint8Array[],
    readonly length: number,
  ) {
    this.left = length;
  }

  get isBegun(): boolean {
    return this.left < this.length;
  }
}

export class Lane {
  bytes = 0;
  private readonly frames = new Fifo<WaitingFrame>();

  constructor(readonly number: LaneNumber) {}

  get next(): WaitingFrame | undefined {
    while (this.frames.length > 0 && this.frames.peek()!.lane !== this) this.frames.shift();
    return this.frames.peek();
  }

  add(frame: WaitingFrame): void {
    frame.lane?.remove(frame);
    frame.lane = this;
    this.bytes += frame.left;
    this.frames.push(frame);
  }

  remove(frame: WaitingFrame): void {
    frame.lane = undefined;
    this.bytes -= frame.left;
  }

  /** Moves the next `count` bytes of a frame to `to`. */
  take(frame: WaitingFrame, count: number, to: Uint8Array[]): void {
    moveBytes(frame.pieces, count, to);
    frame.left -= count;
    this.bytes -= count;
    if (frame.left === 0) this.remove(frame);
  }
}
