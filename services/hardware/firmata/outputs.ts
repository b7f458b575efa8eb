import { command } from "./protocol.js";
import type { Wire } from "./wiring.js";

/** The levels that the pins should have and those that the board was last sent. Only the difference is written. */
export class Outputs {
  private readonly duties = new Map<number, number>();
  private readonly ports = new Map<number, number>();
  private readonly sentDuties = new Map<number, number>();
  private readonly sentPorts = new Map<number, number>();

  constructor(private readonly wires: readonly Wire[]) {
    for (const { pin, lacksPullUpMode } of wires) if (lacksPullUpMode) this.setBit(pin, true);
  }

  /** `values` is keyed by hardware identifier. */
  set(values: ReadonlyMap<number, number>): void {
    for (const { id, pin, mode, level, top } of this.wires) {
      const value = values.get(id);
      if (value === undefined) continue;
      if (mode === "Pwm") this.duties.set(pin, Math.round(level(value) * top));
      else this.setBit(pin, level(value) !== 0);
    }
  }

  /** The commands that bring the board up to date, or with `all` repeat everything. */
  take(all: boolean): number[] {
    const due = (wanted: Map<number, number>, sent: Map<number, number>): [number, number][] =>
      [...wanted].filter(([key, value]) => all || sent.get(key) !== value);
    const duties = due(this.duties, this.sentDuties);
    const ports = due(this.ports, this.sentPorts);
    const before = (port: number): number => this.sentPorts.get(port) ?? 0;
    // Pins that go low are written first, so that the two sides of an H-bridge are never on together.
    const lowerPorts = ports.filter(
      ([port, bits]) => before(port) & ~bits && ports.some(([other, bits]) => other !== port && bits & ~before(other)),
    );
    const bytes = [
      ...duties.flatMap(([pin, duty]) => (duty === 0 ? command.writePwm(pin, 0) : [])),
      ...lowerPorts.flatMap(([port, bits]) => command.writePort(port, bits & before(port))),
      ...ports.flatMap(([port, bits]) => command.writePort(port, bits)),
      ...duties.flatMap(([pin, duty]) => (duty === 0 ? [] : command.writePwm(pin, duty))),
    ];
    for (const [pin, duty] of duties) this.sentDuties.set(pin, duty);
    for (const [port, bits] of ports) this.sentPorts.set(port, bits);
    return bytes;
  }

  private setBit(pin: number, high: boolean): void {
    const [bits, bit] = [this.ports.get(pin >> 3) ?? 0, 1 << (pin & 7)];
    this.ports.set(pin >> 3, high ? bits | bit : bits & ~bit);
  }
}
