// Compiled by types.test.ts, never run.
import { Causality, choice, gather, Interleave, join, joinItems, Port, PortSet, receive, timeout } from "dsshost/ccr";
import type { Arbiter, DispatcherQueue } from "dsshost/ccr";

type Same<A, B> = (<T>() => T extends A ? 1 : 2) extends <T>() => T extends B ? 1 : 2 ? true : false;
declare function typeOf<A>(value: A): { is<B>(...proof: Same<A, B> extends true ? [] : [never]): void };
declare const queue: DispatcherQueue;

const numbers = new Port<number>();
const texts = new Port<string>();
const set = new PortSet({ success: numbers, fault: texts });

typeOf(numbers.test()).is<number | undefined>();
typeOf(await receive(numbers, { when: (n) => n > 0 })).is<number>();
typeOf(await receive(numbers, async (n) => n.toFixed())).is<string>();
typeOf(await join([numbers, texts])).is<[number, string]>();
typeOf(await join([numbers, texts], ([n, text]) => text.repeat(n))).is<string>();
typeOf(await join([numbers, numbers].slice())).is<number[]>();
typeOf(await joinItems(texts, 2)).is<string[]>();
typeOf((await gather(set.ports, 2)).faults).is<string[]>();
typeOf(await choice(receive(numbers), choice(receive(texts), timeout(5)))).is<number | string | undefined>();
typeOf(
  await choice(
    receive(texts, (text) => text.length),
    timeout(5, () => false),
  ),
).is<number | boolean>();
typeOf(await set.receive({ success: (n) => n + 1, fault: async (text) => [text] })).is<number | string[]>();
const tested = set.test();
if (tested?.name === "fault") typeOf(tested.item).is<string>();
[receive(numbers), receive(numbers).repeat(), timeout(1), new Interleave()] satisfies Arbiter[];
new Causality(new Port<Error>());
new Causality(new Port<unknown>());
new Port<void>().post();

// @ts-expect-error the check of types can fail
typeOf(await receive(numbers)).is<string>();
// @ts-expect-error an item of the wrong type
numbers.post("1");
// @ts-expect-error a wider port would let anything in
numbers satisfies Port<number | string>;
// @ts-expect-error a handler of the wrong type
void receive(numbers, (text: string) => text);
// @ts-expect-error a predicate of the wrong type
void receive(numbers, { when: (text: string) => text === "" });
// @ts-expect-error a join's items in the wrong order
void join([numbers, texts], (items: [string, number]) => items);
// @ts-expect-error no such port
set.post("other", 1);
// @ts-expect-error another port's item
set.post("success", "1");
// @ts-expect-error a port without a handler
void set.receive({ success: () => {} });
// @ts-expect-error a persistent branch in a choice
void choice(receive(numbers).repeat(), timeout(1));
// @ts-expect-error a persistent teardown
void new Interleave({ teardown: [receive(numbers).repeat()] });
// @ts-expect-error an interleave within an interleave
void new Interleave({ exclusive: [new Interleave()] });
// @ts-expect-error a timeout fires once
timeout(1).repeat();
// @ts-expect-error errors are no numbers
new Causality(numbers);
// @ts-expect-error a causality needs a port
new Causality();
// @ts-expect-error the inside of a port is not public
void numbers.buffer;
// @ts-expect-error nor is that of a dispatcher
void queue.dispatcher.schedule;
