import { Fault, contract, op, service, t } from "dsshost";

const Empty = t.struct("Empty", {});

export const Halver = contract({
  id: "http://example.org/2026/12/halver.html",
  state: t.struct("HalverState", { Sum: t.int(), Half: t.int(), Note: t.string() }),
  operations: {
    add: op.update(Empty),
    noteAndThrow: op.update(t.struct("NoteRequest", { Text: t.string() })),
    sum: op.query(Empty, t.struct("SumResponse", { Sum: t.int() })),
  },
});

/** Its state breaks its type after each odd `add`. */
export const halver = (options = {}) =>
  service(Halver, {
    ...options,
    persist: "onChange",
    handlers: {
      add: (self) => void (self.state.Half = ++self.state.Sum / 2),
      noteAndThrow(self, { Text }) {
        self.state.Note = Text;
        throw new Fault("UnknownEntry", "refused");
      },
      sum: (self) => ({ Sum: self.state.Sum }),
    },
  });

export default halver({ isolation: "worker" });
