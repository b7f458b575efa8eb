/** rosbridge splits a message that is over its `max_message_size`, whether or not the client has asked for that. */
export class Fragments {
  private id: unknown = undefined;
  private parts: string[] = [];
  private length = 0;

  constructor(private readonly maxLength: number) {}

  /** Returns the whole message's text once its last fragment has come. One that is out of order throws. */
  add({ id, num, total, data }: Readonly<Record<string, unknown>>): string | undefined {
    if (num === 0) this.restart(id);
    if (id !== this.id || num !== this.parts.length || typeof data !== "string" || data === "") {
      throw new Error("It is a fragment that is empty or out of order");
    }
    if ((this.length += data.length) > this.maxLength) {
      this.restart();
      throw new Error(`Its fragments have over ${this.maxLength} characters`);
    }
    if (this.parts.push(data) !== total) return undefined;
    const text = this.parts.join("");
    this.restart();
    return text;
  }

  private restart(id?: unknown): void {
    this.id = id;
    this.parts = [];
    this.length = 0;
  }
}
