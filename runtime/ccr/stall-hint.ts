/** Node's exit code for a program whose top-level `await` has nothing left to wait for. */
const UNSETTLED_AWAIT = 13;

interface NodeGlobals {
  process?: { exitCode?: unknown; on?(event: "exit", listener: () => void): unknown };
}

const { process } = globalThis as NodeGlobals;
/** Only the clock that was used last can give a hint. The others are most likely left over from finished tests. */
let armed: StallHint | undefined;
let watchesExit = false;

const setArmed = (hint: StallHint | undefined): void => void (armed = hint);

function hintAtExit(): void {
  if (process?.exitCode === UNSETTLED_AWAIT) armed?.give();
}

/** Says, once, that a virtual clock has timers and that nobody advances it. It never keeps the process alive. */
export class StallHint {
  private timer: ReturnType<typeof setTimeout> | undefined = undefined;
  private isGiven = false;

  /** `nextDueIn` gives the virtual milliseconds until the clock's next timer. */
  constructor(
    private readonly delay: number,
    private readonly nextDueIn: () => number,
  ) {}

  /** Starts the real delay, unless it is running. */
  arm(): void {
    if (this.timer !== undefined || this.isGiven || this.delay === Infinity) return;
    this.disarm();
    this.timer = setTimeout(() => this.give(), this.delay);
    (this.timer as { unref?(): void }).unref?.();
    setArmed(this);
    if (!watchesExit) process?.on?.("exit", hintAtExit);
    watchesExit = true;
  }

  /** Stops the delay of whichever clock has one running. */
  disarm(): void {
    if (armed === undefined) return;
    clearTimeout(armed.timer);
    armed.timer = undefined;
    setArmed(undefined);
  }

  give(): void {
    this.disarm();
    const ms = this.nextDueIn();
    if (ms === Infinity) return;
    this.isGiven = true;
    console.warn(
      `A VirtualClock has a timer due in ${Math.ceil(ms)} ms, but nobody advances it, so a wait that needs time will ` +
        "never end. Use `await clock.runUntil(promise)` or `await clock.advance(ms)`. " +
        "If it stands still on purpose, create it with { hintAfter: Infinity }.",
    );
  }
}
