/**
 * Tells systemd that the node is ready, alive or stopping. Node cannot write to a Unix datagram socket, so each notice
 * goes through systemd's own systemd-notify, and the unit needs NotifyAccess=all.
 */
import { execFile } from "node:child_process";

/** Two notices in a row may be lost before the watchdog fires. */
const PINGS_PER_PERIOD = 4;
const MIN_PING_MS = 50;
const MAX_PING_MS = 60_000;
const SEND_TIMEOUT_MS = 10_000;

export class Notifier {
  private readonly environment = { ...process.env };
  private sent: Promise<void> = Promise.resolve();
  private isFailing = false;

  /** `warn` hears of the first of each series of failures. */
  constructor(private readonly warn: (message: string) => void) {
    // A program that a service starts must not speak for the node.
    for (const name of ["NOTIFY_SOCKET", "WATCHDOG_USEC", "WATCHDOG_PID"]) delete process.env[name];
  }

  /** The watchdog's notices come from the main thread's timers, in real time, so they end when that thread hangs. */
  ready(status: string): void {
    void this.send("READY=1", `STATUS=${status}`);
    const { WATCHDOG_USEC, WATCHDOG_PID = String(process.pid) } = this.environment;
    const periodMs = Number(WATCHDOG_USEC) / 1000;
    if (!(periodMs > 0)) return;
    if (WATCHDOG_PID !== String(process.pid)) {
      return this.warn(
        "systemd's watchdog waits for another process. Start dsshost in ExecStart with no npm or shell.",
      );
    }
    const pauseMs = Math.min(Math.max(periodMs / PINGS_PER_PERIOD, MIN_PING_MS), MAX_PING_MS);
    const ping = (): void => void this.send("WATCHDOG=1").then(() => setTimeout(ping, pauseMs).unref());
    ping();
  }

  /** Resolves when the notice has been sent, or has failed. */
  stopping(reason: string): Promise<void> {
    return this.send("STOPPING=1", `STATUS=Stopping: ${reason}`);
  }

  /** Notices go one at a time, so that they arrive in order. */
  private send(...fields: string[]): Promise<void> {
    const words = fields.map((field) => field.replaceAll("\n", " "));
    const options = { env: this.environment, timeout: SEND_TIMEOUT_MS };
    const run = (): Promise<void> =>
      new Promise((resolve, reject) => {
        execFile("systemd-notify", words, options, (error, _, stderr) => {
          if (error === null) return resolve();
          reject(
            new Error(error.code === "ENOENT" ? "systemd-notify is not on the PATH." : stderr.trim() || error.message),
          );
        });
      });
    return (this.sent = this.sent.then(run).then(
      () => void (this.isFailing = false),
      ({ message }: Error) => {
        if (!this.isFailing)
          this.warn(`Cannot send ${fields[0]} to systemd, which may end this node for it: ${message}`);
        this.isFailing = true;
      },
    ));
  }
}
