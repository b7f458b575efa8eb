/** Hears every way of telling the process to stop. The first asks for an orderly stop, and a further Ctrl-C forces. */
import { EXIT } from "./command.js";
import { isRunByNpm, watchLauncher } from "./launcher.js";
import { complain } from "./output.js";

/** One Ctrl-C can arrive twice: from the terminal, and passed on by the program that started this one. */
const ECHO_MS = 50;
const NPM_ECHO_MS = 1000;

export class StopRequest {
  /** Why the process is to stop, once it is. */
  reason: string | undefined = undefined;
  readonly made: Promise<void>;
  private announce!: () => void;
  private firstSignalAt: number | undefined = undefined;
  private echoWithin = ECHO_MS;

  constructor() {
    this.made = new Promise((resolve) => (this.announce = resolve));
    // On Windows, Ctrl-Break is SIGBREAK, and closing the console is SIGHUP.
    for (const signal of ["SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK"] as const)
      process.on(signal, () => this.onSignal(signal));
    if (!isRunByNpm()) return;
    this.echoWithin = NPM_ECHO_MS;
    watchLauncher(() => this.make("npm has ended"));
  }

  make(reason: string): void {
    this.reason ??= reason;
    this.announce();
  }

  private onSignal(signal: NodeJS.Signals): void {
    if (this.firstSignalAt === undefined) {
      this.firstSignalAt = Infinity;
      // Counted from when the loop is free again: an echo cannot be heard while a `stop` hook computes.
      setImmediate(() => (this.firstSignalAt = performance.now()));
      return this.make(signal === "SIGINT" ? "Ctrl-C" : signal);
    }
    if (signal !== "SIGINT") return;
    const isEcho = performance.now() - this.firstSignalAt < this.echoWithin;
    this.echoWithin = -Infinity;
    if (isEcho) return;
    complain("Stopped by force. State that was not yet saved is lost.");
    process.exit(EXIT.failure);
  }
}
