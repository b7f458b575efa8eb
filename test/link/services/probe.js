// The service that the conformance suite questions. Plain JavaScript, so that a worker or a child process can load it.
import { contract, Fault, op, partner, service, t } from "dsshost";

const Empty = t.struct("Empty", {});
const Named = t.struct("Named", { Name: t.string() });
const Amount = t.struct("Amount", { By: t.int({ minimum: 0 }) });
const Text = t.struct("Text", { Text: t.string() });
const Routed = t.struct("Routed", { Route: t.list(t.string()) });

export const Everything = t.struct("Everything", {
  Int: t.int(),
  Longs: t.list(t.long()),
  Doubles: t.list(t.double()),
  Texts: t.list(t.string()),
  Dates: t.list(t.dateTime()),
  Bytes: t.bytes(),
  Mode: t.enum("Mode", ["Off", "On"]),
  Maybe: t.optional(t.bool()),
  Step: t.int({ default: 7 }),
});

export const Tally = contract({
  id: "http://example.org/2026/12/tally.html",
  state: t.struct("TallyState", { Count: t.int() }),
  operations: { add: op.update(Amount, t.struct("Total", { Count: t.int() })) },
});

export const Probe = contract({
  id: "http://example.org/2026/12/probe.html",
  extends: Tally,
  state: t.extend(Tally.state, "ProbeState", { Trail: t.list(t.string()) }),
  operations: {
    echo: op.query(Everything, Everything),
    headers: op.query(Empty, Text),
    /** These two wait for `open`, exclusively or not. */
    hold: op.update(Named),
    share: op.query(Named),
    open: op.submit(Named),
    /** What has begun, ended or been aborted, whoever holds the lock. */
    trail: op.query(Empty, t.struct("Trail", { Events: t.list(t.string()) })),
    fail: op.update(t.struct("Failure", { Subcode: t.optional(t.string()) })),
    burst: op.submit(t.struct("Burst", { Count: t.int(), Bytes: t.int({ default: 0 }) })),
    tick: op.event(t.struct("Tick", { N: t.int(), Data: t.bytes() })),
    /** These two pass the request on to the first URI of the route. */
    relay: op.update(Routed),
    ask: op.query(Routed),
    addToPartner: op.update(Amount, t.struct("PartnerTotal", { Count: t.int() })),
    breakDown: op.submit(Empty),
    /** Adds 1 to the partner, and 10 more in a `finally` when it is interrupted. */
    heat: op.submit(Empty),
  },
});

async function waitAtGate(self, { Name }) {
  const { events, gate } = self.locals;
  events.push(`${Name} began`);
  self.signal.addEventListener("abort", () => events.push(`${Name} aborted`));
  await gate(Name).opened;
  events.push(`${Name} ended`);
}

function locals() {
  const gates = new Map();
  const gate = (name) => {
    if (!gates.has(name)) {
      const made = {};
      made.opened = new Promise((resolve) => (made.open = resolve));
      gates.set(name, made);
    }
    return gates.get(name);
  };
  return { events: [], gate };
}

const independent = (run) => ({ behavior: "independent", run });
const passOn =
  (operation) =>
  async (self, { Route: [next, ...Route] }) => {
    // An entry that is no URI names a gate to wait at first.
    if (next?.includes("/") === false) {
      await waitAtGate(self, { Name: next });
      [next, ...Route] = Route;
    }
    if (next !== undefined) await self.client(Probe, next)[operation]({ Route });
  };

export const probeOptions = {
  multiple: true,
  queueLimit: 2000,
  partners: { Next: partner(Tally, "UsePartnerListEntry", { optional: true }) },
  locals,
  handlers: {
    add: (self, { By }) => ({ Count: (self.state.Count += By) }),
    echo: (_, body) => body,
    headers: (self) => ({ Text: JSON.stringify(self.headers) }),
    hold: waitAtGate,
    share: waitAtGate,
    open: independent((self, { Name }) => self.locals.gate(Name).open()),
    trail: independent((self) => ({ Events: self.locals.events })),
    fail(_, { Subcode }) {
      throw Subcode ? new Fault(Subcode, "As you wished", { code: "Sender" }) : new Error("Out of cheese");
    },
    async burst(self, { Count, Bytes }) {
      for (let N = 1; N <= Count; N++) {
        self.notify("tick", { N, Data: new Uint8Array(Bytes).fill(N) });
        if (N % 8 === 0) await self.sleep(0);
      }
    },
    relay: passOn("relay"),
    ask: passOn("ask"),
    addToPartner: (self, body) => self.partners.Next.add(body),
    heat(self) {
      self.spawn(async (self) => {
        try {
          await self.partners.Next.add({ By: 1 });
          await self.sleep(60_000);
        } finally {
          await self.partners.Next.add({ By: 10 });
        }
      });
    },
    breakDown(self) {
      self.after(1, () => Promise.reject(new Error("The belt has snapped")));
    },
  },
};

export default service(Probe, probeOptions);
