/** What the services of a ROS robot share. Each has a connection of its own, so that no image delays a command. */
import { Fault, t, type Self } from "dsshost";
import { Subject } from "rxjs";
import { RosbridgeConnection, type ConnectionSettings } from "./connection.js";

export const linkFields = {
  Url: t.string({ default: "ws://127.0.0.1:9090", description: "Of the robot's rosbridge" }),
  Connected: t.bool({ default: false, readOnly: true, transient: true }),
};

/** Patterns for the name of a topic. */
export const TOPIC = "^(/\\w+)+$";
export const TOPIC_OR_NONE = "^(/\\w+)*$";

const MAX_PROBLEMS = 100;

interface LinkSelf<S> extends Pick<Self, "log" | "elapsed"> {
  state: { Url: string; Connected: boolean };
  notify(): void;
  observe<T>(source: Subject<T>, task: (self: S, value: T) => unknown): unknown;
}

export function checkUrl(text: string): void {
  const url = URL.canParse(text) ? new URL(text) : undefined;
  if (url && /^wss?:$/.test(url.protocol) && !url.username && !url.password && !url.hash) return;
  throw new Fault("MessageNotSupported", "Url: expected one like ws://robot.local:9090, with no password");
}

export function numberIn(value: unknown, name: string): number {
  if (Number.isFinite(value)) return value as number;
  throw new Error(`Its ${name} is not a number`);
}

/** Keep one in a service's locals. It brings the connection's events under the service's lock. */
export class RosLink<S extends LinkSelf<S>> {
  connection: RosbridgeConnection | undefined = undefined;
  /** What the service reports as its health. */
  problem: { readonly reason: string; readonly since: number } | undefined = undefined;
  private readonly due = new Subject<string>();
  private readonly tasks = new Map<string, (self: S) => void>();

  /** Call it once, from `start`. */
  start(self: S): void {
    checkUrl(self.state.Url);
    self.observe(this.due, (self, key) => {
      const task = this.tasks.get(key);
      this.tasks.delete(key);
      task?.(self);
    });
  }

  /** Runs an exclusive task. Of those with one key that wait, only the newest runs. */
  run(key: string, task: (self: S) => void): void {
    const isWaiting = this.tasks.has(key);
    this.tasks.set(key, task);
    if (!isWaiting) this.due.next(key);
  }

  /** Takes the place of any earlier connection. `onLoss` runs when a connection that was open has ended. */
  connect(self: S, settings: Omit<ConnectionSettings, "url">, onLoss: (self: S) => void): void {
    const { log, state } = self;
    const logged = new Set<string>();
    const warn = (problem: string): void => {
      if (!logged.has(problem) && logged.size < MAX_PROBLEMS) log.warning(problem);
      if (logged.size < MAX_PROBLEMS) logged.add(problem);
    };
    const show = (self: S): void => {
      self.state.Connected = this.connection?.isOpen ?? false;
      self.notify();
    };
    let wasOpen = false;
    const onChange = (problem: string | undefined): void => {
      this.run("health", (self) => {
        const since = this.problem?.since ?? self.elapsed();
        this.problem = problem === undefined ? undefined : { reason: problem, since };
      });
      if (problem !== undefined) warn(problem);
      else {
        logged.clear();
        log.info(`Connected to rosbridge at ${state.Url}`);
      }
      if (wasOpen) this.run("loss", onLoss);
      if (wasOpen || problem === undefined) this.run("change", show);
      wasOpen = problem === undefined;
    };
    this.close();
    state.Connected = false;
    this.connection = new RosbridgeConnection({ ...settings, url: state.Url }, { onChange, onProblem: warn });
  }

  close(): void {
    this.connection?.close();
    this.connection = this.problem = undefined;
    this.tasks.clear();
  }
}
