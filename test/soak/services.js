// What each node of the soak runs.
import { contract, op, partner, service, t } from "dsshost";

const id = (name) => `http://example.org/2026/12/soak/${name}.html`;

export const Tally = contract({
  id: id("tally"),
  state: t.struct("TallyState", { Count: t.int() }),
  operations: { increment: op.update(t.struct("IncrementRequest", {})) },
});
export const tally = service(Tally, {
  persist: "onChange",
  handlers: { increment: (self) => void self.state.Count++ },
});

const Text = t.struct("Text", { Text: t.string(), Ms: t.int({ default: 0 }) });
export const Echo = contract({
  id: id("echo"),
  state: t.struct("EchoState", {}),
  operations: { echo: op.query(Text, Text) },
});
export const echo = service(Echo, {
  handlers: {
    async echo(self, request) {
      if (request.Ms > 0) await self.sleep(request.Ms);
      return request;
    },
  },
});

export const Relay = contract({ id: id("relay"), state: t.struct("RelayState", {}), operations: Echo.operations });
export const relay = service(Relay, {
  partners: { Next: partner(Echo, "UsePartnerListEntry") },
  handlers: { echo: (self, request) => self.partners.Next.echo(request, { signal: self.signal }) },
});

const Frame = t.struct("Frame", { Number: t.int(), Pixels: t.bytes() });
export const Camera = contract({
  id: id("camera"),
  state: t.struct("CameraState", { Number: t.int() }),
  operations: { frame: op.event(Frame) },
});
export const camera = service(Camera, {
  multiple: true,
  start(self) {
    self.every(10, (self) => self.notify("frame", { Number: ++self.state.Number, Pixels: new Uint8Array(16_384) }));
  },
  handlers: {},
});
