/** A repeatable stream of random numbers (sfc32). Not for secrets. */
export class Random {
  private a = 0x9e3779b9;
  private b = 0x243f6a88;
  private c = 0xb7e15162;
  private counter = 1;

  constructor(seed: string) {
    for (let i = 0; i < seed.length; i++) {
      this.a ^= seed.charCodeAt(i);
      this.word();
      this.word();
    }
    for (let i = 0; i < 12; i++) this.word();
  }

  /** From 0 up to, but not including, 1. */
  next(): number {
    return this.word() / 2 ** 32;
  }

  /** In the form of a version 4 UUID. */
  uuid(): string {
    const hex = Array.from({ length: 4 }, () => this.word().toString(16).padStart(8, "0")).join("");
    const variant = "89ab"[parseInt(hex[16]!, 16) & 3]!;
    const middle = [hex.slice(8, 12), `4${hex.slice(13, 16)}`, variant + hex.slice(17, 20)];
    return [hex.slice(0, 8), ...middle, hex.slice(20)].join("-");
  }

  private word(): number {
    const result = (this.a + this.b + this.counter++) | 0;
    this.a = this.b ^ (this.b >>> 9);
    this.b = (this.c + (this.c << 3)) | 0;
    this.c = (((this.c << 21) | (this.c >>> 11)) + result) | 0;
    return result >>> 0;
  }
}
