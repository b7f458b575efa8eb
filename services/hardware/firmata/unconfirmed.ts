/**
 * The commands that the board has not confirmed yet. Such a command may wait behind a slow write, or be repeated, long
 * after its sender has given up. So what it would switch on is set to 0 instead.
 */
import { Fault, type Cancellable, type Self } from "dsshost";
import { holdOf } from "../../robotics/drive/hold.js";
import type { Values } from "../brick/devices.js";

interface CommandSelf extends Pick<Self, "headers" | "signal"> {
  after(ms: number, task: () => unknown): Cancellable;
}

export class Unconfirmed {
  /** The latest command for each actuator, by hardware identifier. */
  private readonly commands = new Map<number, Values>();

  /**
   * Makes the write. If it fails, its caller gives up or its HoldFor runs out before it is confirmed, `withdraw` gets a
   * function that gives a 0 for each actuator that the command switches on and that no later command has set.
   */
  watch(
    self: CommandSelf,
    command: { values: Values; isNew: (id: number) => boolean; write: () => Promise<void> },
    withdraw: (off: () => Values) => Promise<unknown>,
  ): Promise<void> {
    const holdMs = holdOf(self.headers);
    const written = command.write();
    const ids = this.claim(command.values, command.isNew);
    if (ids.length === 0) return written;
    const { signal } = self;
    const owned = (): number[] => ids.filter((id) => this.commands.get(id) === command.values);
    const forget = (): void => owned().forEach((id) => this.commands.delete(id));
    return new Promise((resolve, reject) => {
      let isOver = false;
      const end = (fault?: Fault): void => {
        if (isOver) return;
        isOver = true;
        lapse?.cancel();
        signal.removeEventListener("abort", abort);
        if (fault === undefined) return (forget(), resolve());
        void withdraw(() => new Map(owned().map((id) => [id, 0]))).then(forget);
        reject(fault);
      };
      const abort = (): void => end(new Fault("OperationCancelled", "The caller gave up before the board confirmed"));
      const expire = (): void => end(new Fault("ResponseTimeout", "The HoldFor ran out before the board confirmed"));
      const lapse = holdMs === undefined ? undefined : self.after(holdMs, expire);
      signal.addEventListener("abort", abort);
      written.then(() => end(), end);
    });
  }

  clear(): void {
    this.commands.clear();
  }

  /** Returns the actuators that the command switches on. A repeat of a confirmed value switches nothing on. */
  private claim(values: Values, isNew: (id: number) => boolean): number[] {
    const ids: number[] = [];
    for (const [id, value] of values) {
      const wasUnconfirmed = this.commands.delete(id);
      if (value === 0 || !(wasUnconfirmed || isNew(id))) continue;
      this.commands.set(id, values);
      ids.push(id);
    }
    return ids;
  }
}
