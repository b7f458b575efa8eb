import { contract, op, partner, service, t, type Self } from "dsshost";
import { testNode } from "../support.js";
import { Empty, id, Wait } from "./fixtures.js";

export const Heater = contract({
  id: id("heater"),
  state: t.struct("HeaterState", { Last: t.string() }),
  operations: {
    set: op.update(t.struct("SetRequest", { To: t.string() })),
    hold: op.update(Wait),
    watch: op.query(Empty),
    off: op.update(Empty),
  },
});

/** A heater that notes in `effects` all that reaches it. */
export const heaterService = (effects: string[], offOptions = {}) =>
  service(Heater, {
    handlers: {
      set: (self, { To }) => void effects.push((self.state.Last = To)),
      hold: (self, { Ms }) => self.sleep(Ms),
      watch(self) {
        self.signal.addEventListener("abort", () => effects.push("watch cancelled"));
        return self.defer(new Promise(() => {}));
      },
      off: { queue: "first", ...offOptions, run: (self) => void effects.push(self.headers.Stopping ? "safe" : "off") },
    },
  });

export const Oven = contract({
  id: id("oven"),
  state: t.struct("OvenState", { Note: t.string() }),
  operations: {
    work: op.update(Empty),
    note: op.update(t.struct("NoteRequest", { Text: t.string() })),
    crash: op.submit(Empty),
  },
});

const partners = { Heater: partner(Heater, "UseExisting") };
export type OvenSelf = Self<typeof Oven, typeof partners, any>;
type Hook = (self: OvenSelf) => unknown;
export type OvenParts = { start?: Hook; stop?: Hook; work?: Hook; [option: string]: unknown };

export const ovenService = ({ work = () => {}, ...options }: OvenParts) =>
  service(Oven, {
    ...options,
    partners,
    handlers: {
      work,
      note: (self, { Text }) => void (self.state.Note = Text),
      crash: { behavior: "independent", run: (self) => void self.spawn(() => Promise.reject(new Error("crashed"))) },
    },
  });

/** A node with a heater, and an oven that is made of `parts`. */
export async function ovenRig(parts: OvenParts, nodeOptions = {}) {
  const effects: string[] = [];
  const rig = await testNode(nodeOptions);
  const heater = await rig.node.create(heaterService(effects));
  const oven = await rig.node.create(ovenService(parts));
  await rig.clock.advance(0);
  return { ...rig, effects, heater, oven };
}

/** A `start` hook that does its work in the first incarnation only. */
export function once(hook: Hook): Hook {
  let isFirst = true;
  return (self) => void (isFirst && ((isFirst = false), hook(self)));
}
