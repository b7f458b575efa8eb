/** Request-response exchange with a board over one connection. One request is outstanding at a time. */
import type { FirmataState } from "./contract.js";
import type { Line, LineEvents } from "./ports.js";
import { Reader, type Message } from "./protocol.js";

export interface Timing {
  sleep(ms: number): Promise<void>;
  elapsed(): number;
}

const BITS_PER_BYTE = 10;
const RESPONSE_TIMEOUT_MS = 200;
const MAX_ATTEMPTS = 4;

export interface BoardRequest<Type extends Message["type"]> {
  readonly bytes: readonly number[];
  readonly answer: Type;
  readonly fits?: (message: Extract<Message, { type: Type }>) => boolean;
  /** The expected size of the response. Its transmission time is added to the timeout. */
  readonly answerBytes?: number;
}

export class RequestChannel implements LineEvents {
  line: Line | undefined = undefined;
  /** Handles an unsolicited message. Returns false if the message is invalid, so that it counts as noise. */
  onMessage: (message: Message) => boolean = () => true;
  /** The reason why the connection ended. */
  private ended: Error | undefined = undefined;
  private listener: ((message: Message) => boolean) | undefined = undefined;
  private wakeUp: (() => void) | undefined = undefined;
  private alarm: { timing: Timing; at: number; rings: Promise<void> } | undefined = undefined;
  private readonly reader: Reader;

  constructor(
    public timing: Timing,
    private readonly stats: FirmataState["CommsStats"],
    private readonly baudRate: number,
  ) {
    const accept = (message: Message): boolean => {
      const makesSense = this.listener?.(message) || this.onMessage(message);
      if (makesSense) stats.MessagesReceived++;
      return makesSense;
    };
    this.reader = new Reader(accept, (bytes) => (stats.NoiseBytes += bytes));
  }

  onData(bytes: Uint8Array): void {
    if (this.ended !== undefined) return;
    this.stats.BytesReceived += bytes.length;
    this.reader.read(bytes);
  }

  onEnd(reason: string): void {
    this.ended ??= new Error(reason);
    this.wake();
  }

  write(bytes: readonly number[]): void {
    if (this.ended !== undefined || bytes.length === 0) return;
    this.stats.BytesSent += bytes.length;
    this.line!.write(Uint8Array.from(bytes));
  }

  wake(): void {
    this.wakeUp?.();
  }

  /**
   * Waits until `isDone` returns true or the deadline passes. Each `wake` checks it again. Throws if the connection has
   * ended.
   */
  async waitFor(isDone: () => boolean, deadline: number): Promise<void> {
    while (this.ended === undefined && !isDone() && deadline - this.timing.elapsed() >= 1) {
      await Promise.race([new Promise<void>((resolve) => (this.wakeUp = resolve)), this.alarmBy(deadline)]);
    }
    if (this.ended !== undefined) throw this.ended;
  }

  /** Sends one request. Resolves to undefined on a timeout. */
  async ask<Type extends Message["type"]>(
    request: BoardRequest<Type>,
  ): Promise<Extract<Message, { type: Type }> | undefined> {
    type Answer = Extract<Message, { type: Type }>;
    const { bytes, fits = () => true, answerBytes = 8 } = request;
    let answer: Answer | undefined;
    this.listener = (message) => {
      if (message.type !== request.answer || !fits(message as Answer)) return false;
      answer = message as Answer;
      this.listener = undefined;
      this.wake();
      return true;
    };
    const asked = this.timing.elapsed();
    const deadline =
      asked + RESPONSE_TIMEOUT_MS + ((bytes.length + answerBytes) * BITS_PER_BYTE * 1000) / this.baudRate;
    this.write(bytes);
    await this.waitFor(() => answer !== undefined, deadline);
    if (answer !== undefined) this.stats.RoundTrip = Math.round(this.timing.elapsed() - asked);
    return answer;
  }

  /** Retries after each timeout, and throws after `MAX_ATTEMPTS`. */
  async requestWithRetry<Type extends Message["type"]>(
    request: (isRepeat: boolean) => BoardRequest<Type>,
  ): Promise<Extract<Message, { type: Type }>> {
    for (let tries = 0; tries < MAX_ATTEMPTS; tries++) {
      const answer = await this.ask(request(tries > 0));
      if (answer !== undefined) return answer;
      this.stats.Timeouts++;
    }
    throw new Error("The board has stopped answering");
  }

  /** A sleep cannot be cancelled, so a pending one is reused if it ends by the deadline. */
  private alarmBy(deadline: number): Promise<void> {
    const { timing, alarm } = this;
    const now = timing.elapsed();
    if (alarm?.timing === timing && alarm.at - now >= 1 && alarm.at <= deadline) return alarm.rings;
    this.alarm = { timing, at: deadline, rings: timing.sleep(deadline - now) };
    return this.alarm.rings;
  }
}
