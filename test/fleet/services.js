import { contract, op, partner, service, t } from "dsshost";

export const Total = contract({
  id: "http://example.org/2026/12/total.html",
  state: t.struct("TotalState", { Count: t.int() }),
});

const Counted = t.struct("Counted", { Count: t.int() });

/** Each caller numbers its increments, so the state shows how many of whose it has applied, and any that came twice. */
export const Counter = contract({
  id: "http://example.org/2026/12/counter.html",
  state: t.struct("CounterState", {
    Count: t.int({ default: 0 }),
    Note: t.string({ default: "" }),
    Lanes: t.list(t.struct("Lane", { Last: t.int(), Applied: t.int(), Repeats: t.int() })),
  }),
  operations: {
    increment: op.update(
      t.struct("Increment", { Lane: t.int({ default: 0 }), Serial: t.int({ default: 0 }) }),
      Counted,
    ),
    note: op.update(t.struct("Note", { Text: t.string() })),
  },
});

export const counter = service(Counter, {
  path: "/counter",
  offers: [Total],
  initialState: { file: "Counter.xml", optional: true },
  handlers: {
    increment({ state }, { Lane, Serial }) {
      if (Serial > 0) {
        while (state.Lanes.length <= Lane) state.Lanes.push({ Last: 0, Applied: 0, Repeats: 0 });
        const lane = state.Lanes[Lane];
        if (Serial <= lane.Last) lane.Repeats++;
        lane.Last = Serial;
        lane.Applied++;
      }
      return { Count: ++state.Count };
    },
    note: ({ state }, { Text }) => void (state.Note = Text),
  },
});

export const Clicker = contract({
  id: "http://example.org/2026/12/clicker.html",
  state: t.struct("ClickerState", {}),
  operations: { click: op.submit(t.struct("Click", {}), Counted) },
});

export const clickerWith = (policy, options) =>
  service(Clicker, {
    partners: { Counter: partner(Counter, policy, options) },
    handlers: { click: (self) => self.partners.Counter?.increment({}) ?? { Count: -1 } },
  });

export const clicker = clickerWith("UseExisting");
