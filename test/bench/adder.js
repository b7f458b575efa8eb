// The same small service for dsshost and for Moleculer: a validated two-number request that changes the state.
import { contract, op, service, t } from "dsshost";

export const Adder = contract({
  id: "http://example.org/2026/12/adder.html",
  state: t.struct("AdderState", { Last: t.double() }),
  operations: {
    add: op.update(
      t.struct("AddRequest", { A: t.double(), B: t.double() }),
      t.struct("AddResponse", { Sum: t.double() }),
    ),
  },
});

export const adder = service(Adder, {
  handlers: { add: (self, { A, B }) => ({ Sum: (self.state.Last = A + B) }) },
});

export const moleculerAdder = {
  name: "adder",
  actions: {
    add: {
      params: { A: "number", B: "number" },
      handler({ params }) {
        return { Sum: (this.last = params.A + params.B) };
      },
    },
  },
};
