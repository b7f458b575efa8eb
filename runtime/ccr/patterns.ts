import { freeFrom, type Envelope, type PortBuffer } from "./port-buffer.js";

/** Which items a branch waits for, and how its handler sees them. Looking takes nothing. */
export interface Pattern {
  readonly mailboxes: readonly PortBuffer[];
  /**
   * The oldest free items that fit, if there are enough.
   * @param from Where a predicate may resume, having refused every free item before it.
   */
  find(from: Envelope | undefined, onError: (error: unknown, envelope: Envelope) => void): Envelope[] | undefined;
  value(match: readonly Envelope[]): unknown;
}

const items = (match: readonly Envelope[]): unknown[] => match.map(({ item }) => item);

/** One item. A predicate that throws has refused it. */
export function oneItem(mailbox: PortBuffer, accepts?: (item: unknown) => boolean): Pattern {
  return {
    mailboxes: [mailbox],
    find(from, onError) {
      for (let envelope = freeFrom(from ?? mailbox.firstFree); envelope; envelope = freeFrom(envelope.next)) {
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

/** An item for each entry of `wanted`, in which a mailbox may stand several times. */
export function oneOfEach(wanted: readonly PortBuffer[]): Pattern {
  const needs = new Map<PortBuffer, number>();
  for (const mailbox of wanted) needs.set(mailbox, (needs.get(mailbox) ?? 0) + 1);
  for (const [{ limit }, count] of needs) checkFits(count, limit);
  return {
    mailboxes: [...needs.keys()],
    find() {
      for (const [mailbox, count] of needs) if (mailbox.freeCount < count) return undefined;
      const taken = new Map<PortBuffer, Envelope>();
      return wanted.map((mailbox) => {
        const envelope = freeFrom(taken.get(mailbox)?.next ?? mailbox.firstFree)!;
        taken.set(mailbox, envelope);
        return envelope;
      });
    },
    value: items,
  };
}

/** The oldest `count` items of some distinct mailboxes, however they are spread among them. */
export function oldestOf(mailboxes: readonly PortBuffer[], count: number, value: Pattern["value"] = items): Pattern {
  checkFits(
    count,
    mailboxes.reduce((room, { limit }) => room + limit, 0),
  );
  return {
    mailboxes,
    find() {
      if (mailboxes.reduce((free, { freeCount }) => free + freeCount, 0) < count) return undefined;
      const heads = mailboxes.map(({ firstFree }) => firstFree);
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
