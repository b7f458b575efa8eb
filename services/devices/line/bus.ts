/** One line and the devices that share it. They take turns, so that only one request is outstanding. */
import type { OpenTransport, Transport, TransportEvents } from "./transport.js";
import { nameOf, type Address } from "./url.js";

/** How many commands may pass a waiting poll, so that a flood of them cannot stop the readings. */
const MAX_OVERTAKES = 16;

export interface BusMember extends TransportEvents {
  readonly isAnswering: () => boolean;
}

const buses = new WeakMap<OpenTransport, Map<string, Bus>>();

export class Bus {
  readonly members = new Set<BusMember>();
  /** Hears the line during a turn. Between turns, every member does. */
  listener: TransportEvents | undefined = undefined;
  /** Counts the times that the line was opened, so that a member knows when to greet its device again. */
  generation = 0;
  /** Counts the turns that left a request unanswered. Its answer may yet arrive, in any member's turn. */
  cutOffs = 0;
  transport: Transport | undefined = undefined;
  private closing: Promise<void> = Promise.resolve();
  private isTaken = false;
  private overtakes = 0;
  private readonly commands = new Set<() => void>();
  private readonly polls = new Set<() => void>();

  private constructor(
    private address: Address,
    private readonly openTransport: OpenTransport,
  ) {}

  /** Throws if the line is in use with other settings. */
  static join(address: Address, open: OpenTransport, member: BusMember): Bus {
    const byName = buses.get(open) ?? new Map<string, Bus>();
    const bus = byName.get(nameOf(address)) ?? new Bus(address, open);
    buses.set(open, byName.set(nameOf(address), bus));
    if (bus.members.size > 0 && JSON.stringify(bus.address) !== JSON.stringify(address)) {
      throw new Error(`Another device uses ${nameOf(address)} with other settings. Give both the same Url.`);
    }
    bus.address = address;
    bus.members.add(member);
    return bus;
  }

  /** The last member to leave frees the port. */
  async leave(member: BusMember): Promise<void> {
    if (!this.members.delete(member) || this.members.size > 0) return;
    this.hangUp(false);
    // A turn that is under way may still be opening the port.
    await this.takeTurn(true);
    this.endTurn();
    await this.closing;
    const byName = buses.get(this.openTransport)!;
    if (this.members.size === 0 && byName.get(nameOf(this.address)) === this) byName.delete(nameOf(this.address));
  }

  /** Resolves when the line is the caller's, which must then call `endTurn`. Commands go before polls. */
  takeTurn(isCommand: boolean, signal?: AbortSignal): Promise<void> {
    return new Promise((resolve, reject) => {
      signal?.throwIfAborted();
      if (!this.isTaken) return resolve(void (this.isTaken = true));
      const queue = isCommand ? this.commands : this.polls;
      const leave = (): void => (queue.delete(admit), reject(signal!.reason as Error));
      const admit = (): void => (signal?.removeEventListener("abort", leave), resolve());
      signal?.addEventListener("abort", leave, { once: true });
      queue.add(admit);
    });
  }

  endTurn(): void {
    this.listener = undefined;
    const isPollNext = this.polls.size > 0 && (this.commands.size === 0 || this.overtakes >= MAX_OVERTAKES);
    this.overtakes = isPollNext || this.polls.size === 0 ? 0 : this.overtakes + 1;
    const queue = isPollNext ? this.polls : this.commands;
    const [next] = queue;
    this.isTaken = next !== undefined;
    if (next === undefined) return;
    queue.delete(next);
    next();
  }

  /** Opens the line. Only the holder of the turn calls it. */
  async open(): Promise<void> {
    await this.closing;
    const { address } = this;
    const generation = ++this.generation;
    const isCurrent = (): boolean => generation === this.generation && this.transport !== undefined;
    this.transport = await this.openTransport(address, {
      onData: (bytes) => {
        if (!isCurrent()) return;
        for (const each of this.listener ? [this.listener] : this.members) each.onData(bytes);
      },
      onEnd: (reason) => isCurrent() && this.fail(reason),
    });
    if (this.members.size > 0 && address === this.address) return;
    this.hangUp(false);
    throw new Error("The line was closed while it was being opened");
  }

  /** Closes the line. `discards` drops the unsent bytes, which would reach the device whenever the line came back. */
  hangUp(discards: boolean): void {
    const { transport } = this;
    this.transport = undefined;
    if (transport === undefined) return;
    if (discards) transport.discard?.();
    this.closing = transport.close().catch(() => {});
  }

  /** Tells everybody that the line is lost. */
  fail(reason: string): void {
    this.hangUp(true);
    this.listener?.onEnd(reason);
    for (const member of this.members) member.onEnd(reason);
  }
}
