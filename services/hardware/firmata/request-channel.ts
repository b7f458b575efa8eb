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
const MAX_RESPONSE_TIMEOUT_MS = 2000;
const MAX_ATTEMPTS = 4;

type Answer<Type> = Extract<Message, { type: Type }>;

export interface BoardRequest<Type extends Message["type"]> {
  readonly bytes: readonly number[];
  readonly answer: Type;
  readonly fits?: (message: Answer<Type>) => boolean;
  /** The expected size of the response. Its transmission time is added to the timeout. */
  readonly answerBytes?: number;
  /** True if `fits` tells the answers to different attempts apart, so that they measure the link's delay. */
  readonly isNumbered?: boolean;
}

interface Attempt<Type extends Message["type"]> extends BoardRequest<Type> {
  readonly sentAt: number;
  /** The milliseconds that the request and its answer take at the baud rate. */
  readonly transmission: number;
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
  /** The milliseconds that the link adds to a round trip. */
  private latency: number | undefined = undefined;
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
  ask<Type extends Message["type"]>(request: BoardRequest<Type>): Promise<Answer<Type> | undefined> {
    return this.attempt(request, [], RESPONSE_TIMEOUT_MS);
  }

  /** Retries after each timeout, and throws after `MAX_ATTEMPTS`. A late answer to an earlier attempt still counts. */
  async requestWithRetry<Type extends Message["type"]>(
    request: (isRepeat: boolean) => BoardRequest<Type>,
  ): Promise<Answer<Type>> {
    const attempts: Attempt<Type>[] = [];
    for (let tries = 0; tries < MAX_ATTEMPTS; tries++) {
      // Until a round trip has been measured, a timeout may only mean that the link is slow.
      const patience =
        this.latency === undefined
          ? RESPONSE_TIMEOUT_MS * (tries + 1)
          : Math.min(Math.max(RESPONSE_TIMEOUT_MS, 2 * this.latency), MAX_RESPONSE_TIMEOUT_MS);
      const answer = await this.attempt(request(tries > 0), attempts, patience);
      if (answer !== undefined) return answer;
      this.stats.Timeouts++;
    }
    throw new Error("The board has stopped answering");
  }

  private async attempt<Type extends Message["type"]>(
    request: BoardRequest<Type>,
    attempts: Attempt<Type>[],
    patience: number,
  ): Promise<Answer<Type> | undefined> {
    const { bytes, answerBytes = 8 } = request;
    const transmission = ((bytes.length + answerBytes) * BITS_PER_BYTE * 1000) / this.baudRate;
    const sentAt = this.timing.elapsed();
    attempts.push({ ...request, sentAt, transmission });
    let answered: { answer: Answer<Type>; attempt: Attempt<Type> } | undefined;
    this.listener = (message) => {
      const answer = message as Answer<Type>;
      const attempt = message.type === request.answer && attempts.findLast(({ fits }) => fits?.(answer) ?? true);
      if (!attempt) return false;
      answered = { answer, attempt };
      this.listener = undefined;
      this.wake();
      return true;
    };
    this.write(bytes);
    await this.waitFor(() => answered !== undefined, sentAt + patience + transmission);
    if (answered !== undefined) this.measure(answered.attempt);
    return answered?.answer;
  }

  /** The estimate rises at once and falls slowly, so that a link whose delay varies is not taken for lost. */
  private measure({ sentAt, transmission, isNumbered }: Omit<Attempt<never>, "fits" | "answer">): void {
    const roundTrip = this.timing.elapsed() - sentAt;
    this.stats.RoundTrip = Math.round(roundTrip);
    if (!isNumbered) return;
    const sample = Math.max(0, roundTrip - transmission);
    this.latency = Math.max(sample, (7 * (this.latency ?? 0) + sample) / 8);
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
