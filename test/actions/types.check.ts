// Only the compiler reads this file.
import { contract, op, service, t, type ActionRun, type Client } from "dsshost";

const Request = t.struct("Request", { Minutes: t.int() });
const Oven = contract({
  id: "urn:test:typed-oven",
  state: t.struct("OvenState", { On: t.bool() }),
  operations: {
    bake: op.action(Request, Request, { progress: t.struct("Progress", { Done: t.int() }) }),
    cool: op.action(Request),
  },
});

export const oven = service(Oven, {
  handlers: {
    async bake(self, { Minutes }) {
      // @ts-expect-error An action cannot change the state outside an update.
      self.state.On = true;
      const isOn: boolean = await self.update((self) => (self.state.On = true));
      self.progress({ Done: Number(isOn) });
      // @ts-expect-error A report has the declared type.
      self.progress({ Done: "half" });
      return { Minutes };
    },
    cool: { whenBusy: "preempt", cancels: ["bake"], run: (self, { Minutes }) => self.sleep(Minutes) },
  },
});

export const bake = (client: Client<typeof Oven>): ActionRun<{ Minutes: number }, { Done: number }> =>
  client.bake({ Minutes: 1 });
