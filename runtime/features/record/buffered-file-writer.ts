/** Appends buffers to a file in order without blocking the node. The first failure stops the writer permanently. */
import type { FileHandle } from "node:fs/promises";
import { realClock } from "../../ccr/clock.js";
import { Fifo } from "../../ccr/fifo.js";
import { messageOf } from "../../dss/contract/fault.js";

export type Disk = Pick<FileHandle, "writeFile" | "truncate" | "close">;

export interface BufferLimits {
  readonly backlogBytes: number;
  /** The timeout of one write, in real milliseconds. */
  readonly writeMs: number;
}

const LIMITS: BufferLimits = { backlogBytes: 64 * 2 ** 20, writeMs: 10_000 };

export class BufferedFileWriter {
  /** Resolves when every added buffer has been written or discarded. */
  idle: Promise<void> = Promise.resolve();
  /** How many records are in the file. */
  written = 0;
  private readonly pieces = new Fifo<{ bytes: Uint8Array; records: number }>();
  private backlog = 0;
  private size = 0;
  private hasFailed = false;
  private onIdle = (): void => {};

  constructor(
    private readonly disk: Disk,
    private readonly onFailure: (reason: string) => void,
    private readonly limits = LIMITS,
  ) {}

  add(bytes: Uint8Array, records: number): void {
    if (this.hasFailed) return;
    if (this.backlog > this.limits.backlogBytes) {
      return this.fail(`the disk is too slow, with ${Math.round(this.backlog / 2 ** 20)} MiB waiting for it`);
    }
    this.pieces.push({ bytes, records });
    this.backlog += bytes.length;
    if (this.pieces.length > 1) return;
    this.idle = new Promise((resolve) => (this.onIdle = resolve));
    void this.writeAll();
  }

  async close(): Promise<void> {
    await this.idle;
    if (!this.hasFailed) await this.disk.close().catch((error: unknown) => this.fail(messageOf(error)));
  }

  private async writeAll(): Promise<void> {
    const { disk, pieces, limits } = this;
    const giveUp = (): void => this.fail(`the disk is too slow: a write took over ${limits.writeMs / 1000} s`);
    for (let piece = pieces.peek(); piece !== undefined; piece = pieces.peek()) {
      // After a long handler, timers fire before I/O callbacks, so a finished write gets one more turn to report.
      let check: NodeJS.Immediate | undefined;
      const timer = realClock.setTimer(limits.writeMs, () => (check = setImmediate(giveUp)));
      await disk.writeFile(piece.bytes).catch((error: unknown) => this.fail(messageOf(error)));
      timer.cancel();
      clearImmediate(check);
      if (this.hasFailed) return this.abandon();
      pieces.shift();
      this.backlog -= piece.bytes.length;
      this.size += piece.bytes.length;
      this.written += piece.records;
    }
    this.onIdle();
  }

  /** Truncates the failed or late write from the file, so that the reported count of lost records is exact. */
  private async abandon(): Promise<void> {
    await this.disk.truncate(this.size).catch(() => {});
    await this.disk.close().catch(() => {});
  }

  private fail(reason: string): void {
    if (this.hasFailed) return;
    this.hasFailed = true;
    this.pieces.clear();
    this.onFailure(reason);
    this.onIdle();
  }
}
