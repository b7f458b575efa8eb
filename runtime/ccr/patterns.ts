import { freeFrom, type Envelope, type PortBuffer } from "./port-buffer.js";

/** Which items a branch waits for, and how its handler sees them. Matching does not consume items. */
export interface Pattern {
  readonly buffers: readonly PortBuffer[];
  /**
   * Returns the oldest free items that match, if there are enough. `from` is where the search may resume, because the
   * predicate has rejected every free item before that envelope.
   */
  find(from: Envelope | undefined, onError: (error: unknown, envelope: Envelope) => void): Envelope[] | undefined;
  value(match: readonly Envelope[]): unknown;
}

const items = (match: readonly Envelope[]): unknown[] => match.map(({ item }) => item);

/** Matches one item. A predicate that throws counts as rejecting the item. */
export function oneItem(buffer: PortBuffer, accepts?: (item: unknown) => boolean): Pattern {
  return {
    buffers: [buffer],
    find(from, onError) {
      for (let envelope = freeFrom(from ?? buffer.firstFree); envelope; envelope = freeFrom(envelope.next)) {
        try {
          if (accepts === undefined || accepts(envelope.item)) return [envelope];
        } catch (error) {
          onError(error, envelope);
        }
      }
      return undefined;
    },
    value: (match) => match[0]!.item,
  };
}

/** Matches one item for each entry of `wanted`, which may list a buffer several times. */
export function oneOfEach(wanted: readonly PortBuffer[]): Pattern {
  const needs = new Map<PortBuffer, number>();
  for (const buffer of wanted) needs.set(buffer, (needs.get(buffer) ?? 0) + 1);
  for (const [{ limit }, count] of needs) checkFits(count, limit);
  return {
    buffers: [...needs.keys()],
    find() {
      for (const [buffer, count] of needs) if (buffer.freeCount < count) return undefined;
      const taken = new Map<PortBuffer, Envelope>();
      return wanted.map((buffer) => {
        const envelope = freeFrom(taken.get(buffer)?.next ?? buffer.firstFree)!;
        taken.set(buffer, envelope);
        return envelope;
      });
    },
    value: items,
  };
}

/** The oldest `count` items of some distinct buffers, however they are spread among them. */
export function oldestOf(buffers: readonly PortBuffer[], count: number, value: Pattern["value"] = items): Pattern {
  checkFits(
    count,
    buffers.reduce((room, { limit }) => room + limit, 0),
  );
  return {
    buffers,
    find() {
      if (buffers.reduce((free, { freeCount }) => free + freeCount, 0) < count) return undefined;
      const heads = buffers.map(({ firstFree }) => firstFree);
      return Array.from({ length: count }, () => {
        const index = indexOfLeast(heads.map((head) => head?.arrival));
        const envelope = heads[index]!;
        heads[index] = freeFrom(envelope.next);
        return envelope;
      });
    },
    value,
  };
}

/** The first index of the lowest number, or -1 if there is no number. */
export function indexOfLeast(numbers: readonly (number | undefined)[]): number {
  let least = -1;
  for (const [index, number] of numbers.entries()) {
    if (number !== undefined && (least < 0 || number < numbers[least]!)) least = index;
  }
  return least;
}

function checkFits(count: number, limit: number): void {
  if (count <= limit) return;
  throw new RangeError(`A wait for ${count} items can never end where the limit is ${limit}; raise the port's limit`);
}
