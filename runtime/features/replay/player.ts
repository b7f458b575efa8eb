/** Serves a recording's states and notifications on a node, through services that have only the recorded contracts. */
import { fromJson } from "../../data/json.js";
import type { Contract } from "../../dss/contract/contract.js";
import { Fault } from "../../dss/contract/fault.js";
import { normalPath } from "../../dss/contract/path.js";
import type { Instance } from "../../dss/instance/instance.js";
import type { Runtime } from "../../dss/instance/runtime.js";
import { OPTIONS, type Service } from "../../dss/service/service-types.js";
import type { RecordedEntry } from "../record/entry.js";
import { RecordingReader } from "../record/reader.js";
import { contractsOf, type ServiceSchema } from "../record/service-schema.js";
import { notRecorded } from "./service-recording.js";

/** The player yields after this many overdue entries, so that the node can serve requests while playback is behind. */
const MAX_AT_ONCE = 200;

function proxy({ service: path, outline }: RecordedEntry): Service {
  const { own, offers } = contractsOf(JSON.parse(outline!) as ServiceSchema);
  const refuse = (): never => {
    throw new Fault("ActionNotSupported", `${path} is played from a recording, and answers only get and subscribe`);
  };
  const requests = Object.keys(own.operations).filter((name) => own.operations[name]!.verb !== "event");
  const handlers = Object.fromEntries([...requests, "replace"].map((name) => [name, refuse]));
  return { contract: own, [OPTIONS]: { path, offers, handlers, persist: "manual" } };
}

const stateIn = ({ state }: Contract, { body }: RecordedEntry): unknown => fromJson(state, body, { lenient: true });
const holdsState = ({ kind, op, body }: RecordedEntry): boolean =>
  body !== undefined && (kind === "start" || kind === "state" || (kind === "announce" && op === "replace"));

export class Player {
  private constructor(
    private readonly runtime: Runtime,
    private readonly file: string,
    readonly proxies: ReadonlyMap<string, Instance>,
    /** Milliseconds. */
    readonly duration: number,
    readonly shortfall: string | undefined,
  ) {}

  /**
   * Starts a proxy for each service, with its first recorded state. An empty `only` means every service whose path is
   * free on the node.
   */
  static async load(runtime: Runtime, file: string, only: readonly string[]): Promise<Player> {
    const reader = new RecordingReader(file);
    const found = new Map<string, { service: RecordedEntry; first?: RecordedEntry }>();
    let duration = 0;
    for await (const entry of reader.entries()) {
      if (entry.kind === "service" && !found.has(entry.service)) found.set(entry.service, { service: entry });
      const known = found.get(entry.service);
      if (known !== undefined && holdsState(entry)) known.first ??= entry;
      duration = entry.time;
    }
    const playable = [...found.keys()].filter((path) => found.get(path)!.first && !runtime.registry.at(path));
    if (playable.length === 0) throw new Error(`${file} holds the state of no service.`);
    const proxies = new Map<string, Instance>();
    for (const path of only.length === 0 ? playable : new Set(only.map(normalPath))) {
      if (!playable.includes(path)) throw notRecorded(file, path, playable);
      const service = proxy(found.get(path)!.service);
      const resumed = stateIn(service.contract, found.get(path)!.first!) as object;
      proxies.set(path, runtime.launch({ service, resumed }));
    }
    await Promise.all([...proxies.values()].map(({ started }) => started));
    return new Player(runtime, file, proxies, duration, reader.shortfall);
  }

  /** Resolves at the end of the recording, or when the node closes. */
  async play(speed: number): Promise<void> {
    const { clock, closeSignal } = this.runtime;
    const began = clock.elapsed();
    let atOnce = 0;
    for await (const entry of this.toShow()) {
      const delay = began + entry.time / speed - clock.elapsed();
      if (delay > 0 || ++atOnce > MAX_AT_ONCE) {
        atOnce = 0;
        await this.sleep(delay);
      }
      if (closeSignal.aborted) return;
      this.show(entry);
    }
    await this.sleep(began + this.duration / speed - clock.elapsed());
  }

  /** Yields the entries to play. The clock is held during file reads, so that a virtual clock does not run ahead. */
  private async *toShow(): AsyncGenerator<RecordedEntry> {
    let release = this.runtime.clock.hold();
    try {
      for await (const entry of new RecordingReader(this.file).entries()) {
        if (!this.proxies.has(entry.service) || !(entry.kind === "announce" || holdsState(entry))) continue;
        release();
        yield entry;
        release = this.runtime.clock.hold();
      }
    } finally {
      release();
    }
  }

  private sleep(ms: number): Promise<void> {
    const { clock, closeSignal } = this.runtime;
    return new Promise((resolve) => {
      if (closeSignal.aborted) return resolve();
      const wake = (): void => {
        timer.cancel();
        closeSignal.removeEventListener("abort", wake);
        resolve();
      };
      const timer = clock.setTimer(ms, wake);
      closeSignal.addEventListener("abort", wake);
    });
  }

  private show(entry: RecordedEntry): void {
    const { incarnation, announcer, definition, isStopping } = this.proxies.get(entry.service)!;
    if (isStopping || entry.body === undefined) return;
    const { contract } = definition;
    if (holdsState(entry)) incarnation.state = stateIn(contract, entry);
    if (entry.kind === "state" || !announcer?.hasSubscribers) return;
    if (holdsState(entry)) return announcer.wholeState(false);
    const { request } = contract.operations[entry.op!] ?? {};
    if (request !== undefined) announcer.change(entry.op!, fromJson(request, entry.body, { lenient: true }));
  }
}
