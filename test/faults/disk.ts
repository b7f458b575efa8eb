/** A node's disk. It holds state files as the bytes that the real codec gives, and outlasts the node's process. */
import { validatorFor } from "../../runtime/data/validate.js";
import { stateNamespace, type Contract } from "../../runtime/dss/contract/contract.js";
import type { StateStore } from "../../runtime/dss/service/state-store.js";
import { StateContent } from "../../runtime/store/state-content.js";
import type { Process } from "./process.js";

const WRITE_MS = 2;

const contentOf = (contract: Contract): StateContent => new StateContent(contract.state, stateNamespace(contract));

export class Disk {
  /** The number of faults that make it full, and of those that make it slow. */
  full = 0;
  slow = 0;
  /** The true time of the last write, if that found the disk full. */
  refusedAt: number | undefined = undefined;
  private readonly files = new Map<string, Uint8Array>();
  /** The writes to each file take turns, as those of a `StateFile` do. */
  private readonly turns = new WeakMap<Process, Promise<unknown>>();

  /** `onWrite` hears of each state that is written, and of each that the codec refuses. */
  constructor(private readonly onWrite: (state: unknown, refusal?: unknown) => void) {}

  read(path: string, contract: Contract): unknown {
    const bytes = this.files.get(path);
    return bytes && contentOf(contract).load(bytes).state!.value;
  }

  store(process: Process, path: string, contract: Contract): StateStore {
    const content = contentOf(contract);
    const inTurn = <T>(task: () => T): Promise<T> => {
      const turn = Promise.resolve(this.turns.get(process));
      const result = turn.then(() => process.delay(this.slow > 0 ? 700 : WRITE_MS)).then(task);
      this.turns.set(
        process,
        result.catch(() => {}),
      );
      return result;
    };
    const encode = (state: unknown): Uint8Array | undefined => {
      try {
        const invalid = validatorFor(contract.state)(state);
        if (invalid !== undefined) throw new Error(`The state would not load again: ${invalid}`);
        return (content.revise(this.files.get(path), state) as { bytes?: Uint8Array }).bytes;
      } catch (error) {
        this.onWrite(state, error);
        throw error;
      }
    };
    return {
      location: `store${path}.config.xml`,
      load: () => inTurn(() => this.read(path, contract)),
      save: (state) =>
        inTurn(() => {
          this.refusedAt = this.full > 0 ? process.elapsed() - process.offset : undefined;
          if (this.full > 0) throw new Error("The disk is full");
          const bytes = encode(state);
          if (bytes !== undefined) this.files.set(path, bytes);
          this.onWrite(state);
        }),
    };
  }
}
