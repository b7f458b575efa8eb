/**
 * Teleoperation: turns the user's input into commands, and renews the last one while the input is held. The robot stops
 * when the renewals cease, so safety never depends on the page sending a stop. After a stop, the user must press again.
 */
const TICK_MS = 50;
const RENEW_MS = 100;
/** A command that is not answered by then is given up. */
export const SHORT_TIMEOUT = { timeout: 2000 };
/** For a command to move: it never starts if a stalled link has delayed it for longer than a hold lasts. */
export const IF_FRESH = { ...SHORT_TIMEOUT, headers: { HoldFor: "400" } };

/** Each from -1 to 1. */
export interface Course {
  readonly Forward: number;
  readonly Left: number;
}

export const AT_REST: Course = { Forward: 0, Left: 0 };
export const isSame = (a: Course, b: Course): boolean => a.Forward === b.Forward && a.Left === b.Left;

export interface Commands {
  drive(course: Course, holder: string): Promise<unknown>;
  renew(holder: string): Promise<unknown>;
  stop(): Promise<unknown>;
}

/** In order of precedence. A button stays down until something else is used. */
const INPUTS = ["keys", "stick", "gamepad", "button"] as const;
export type Input = (typeof INPUTS)[number];

export class Teleop {
  /** Why the robot was last stopped against the user's will. */
  problem = "";
  /** The name of the move or turn that is under way. */
  step: string | undefined;
  private readonly holder = crypto.getRandomValues(new Uint32Array(2)).join("-");
  private readonly held = new Map<Input, Course>();
  /** Inputs that are ignored until they have been released. */
  private readonly suppressed = new Set<Input>();
  private readonly listeners = new Set<() => void>();
  private sent = AT_REST;
  /** Numbers the commands, so that the response to an old one can be ignored. */
  private sequence = 0;
  private unanswered = 0;
  private renewedAt = 0;

  constructor(
    private readonly commands: Commands,
    signal: AbortSignal,
  ) {
    const timer = setInterval(() => this.tick(), TICK_MS);
    signal.addEventListener("abort", () => {
      clearInterval(timer);
      this.release();
    });
    document.addEventListener("visibilitychange", () => document.hidden && this.release(), { signal });
    addEventListener("pagehide", () => this.release(), { signal });
  }

  get course(): Course {
    return INPUTS.map((input) => this.held.get(input)).find(Boolean) ?? AT_REST;
  }

  courseOf(input: Input): Course {
    return this.held.get(input) ?? AT_REST;
  }

  listen(listener: () => void): () => void {
    this.listeners.add(listener);
    return () => this.listeners.delete(listener);
  }

  hold(input: Input, course: Course): void {
    const isLetGo = isSame(course, AT_REST);
    if (isLetGo) this.suppressed.delete(input);
    if (this.suppressed.has(input) || isSame(course, this.courseOf(input))) return;
    this.held.delete(input);
    if (!isLetGo) {
      this.held.delete("button");
      this.held.set(input, course);
      this.problem = "";
    }
    this.send();
    this.changed();
  }

  /** Makes a move or a turn, which is held like any other command. */
  take(step: string, send: (holder: string) => Promise<unknown>): void {
    this.dropInputs();
    const sequence = ++this.sequence;
    [this.sent, this.step, this.problem] = [AT_REST, step, ""];
    const end = (): void => {
      if (sequence === this.sequence) this.step = undefined;
      this.changed();
    };
    send(this.holder).then(end, (error: Error) => this.fail(sequence, error.message));
    this.changed();
  }

  /** Stops the robot, whoever set it going. */
  stop(): void {
    this.dropInputs();
    const sequence = ++this.sequence;
    [this.sent, this.step, this.problem] = [AT_REST, undefined, ""];
    this.commands.stop().catch((error: Error) => this.fail(sequence, `The stop was not confirmed: ${error.message}`));
    this.changed();
  }

  /** Ends the motion that this page has started. */
  release(): void {
    this.dropInputs();
    if (this.step === undefined) this.send();
    else this.stop();
    this.changed();
  }

  private tick(): void {
    this.send();
    const isMoving = this.step !== undefined || !isSame(this.sent, AT_REST);
    if (!isMoving || performance.now() - this.renewedAt < RENEW_MS - TICK_MS / 2) return;
    const { sequence } = this;
    this.renewedAt = performance.now();
    this.commands.renew(this.holder).then(
      (answer) => {
        // A step's own answer tells how it ended.
        if ((answer as { Held: boolean }).Held || this.step !== undefined || this.unanswered > 0) return;
        this.fail(sequence, "The robot was stopped, or another has taken over.");
      },
      (error: Error) => this.fail(sequence, error.message),
    );
  }

  /** Only a stop is sent while a command is unanswered, so that a stalled link queues no movements. */
  private send(): void {
    const { course } = this;
    if (isSame(course, this.sent) || (this.unanswered > 0 && !isSame(course, AT_REST))) return;
    const sequence = ++this.sequence;
    [this.sent, this.step] = [course, undefined];
    this.unanswered++;
    void this.commands
      .drive(course, this.holder)
      .catch((error: Error) => this.fail(sequence, error.message))
      .finally(() => this.unanswered--);
  }

  private fail(sequence: number, problem: string): void {
    if (sequence !== this.sequence) return;
    this.dropInputs();
    this.sequence++;
    [this.sent, this.step, this.problem] = [AT_REST, undefined, problem];
    this.changed();
  }

  private dropInputs(): void {
    for (const input of this.held.keys()) if (input !== "button") this.suppressed.add(input);
    this.held.clear();
  }

  private changed(): void {
    for (const listener of this.listeners) listener();
  }
}
