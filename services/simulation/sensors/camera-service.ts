import { Fault, service } from "dsshost";
import type { Vector2 } from "dsshost/contracts";
import { bindEntity, enginePartner, type Binding } from "../binding.js";
import { Camera, MAX_PIXELS_ACROSS } from "./camera.js";
import { SimulatedWebcam } from "./contracts.js";
import { mounting, refuseChange } from "./readings.js";
import type { FrameRequest } from "./render/frame.js";
import { sharedFrame } from "./render/shared-frames.js";

const RAW = "00000000-0000-0000-0000-000000000000";
const PNG = "b96b3caf-0728-11d3-9d7b-0000f81ef32e";

const FORMATS = new Map<string, FrameRequest["format"]>([
  [RAW, "raw"],
  [PNG, "png"],
]);

type Capture = (size: Vector2) => Omit<FrameRequest, "format">;

function sideOf(name: string, asked: number, own: number): number {
  if (asked === 0) return own;
  if (Number.isInteger(asked) && asked > 0 && asked <= MAX_PIXELS_ACROSS) return asked;
  throw new Fault(
    "MessageNotSupported",
    `Size.${name}: expected a whole number up to ${MAX_PIXELS_ACROSS}, but got ${asked}`,
  );
}

export default service(SimulatedWebcam, {
  path: "/simulatedwebcam",
  multiple: true,
  partners: { Engine: enginePartner },
  locals: (): { capture?: Binding<Capture> } => ({}),
  async start(self) {
    const seed = self.random() * 2 ** 32;
    self.locals.capture = await bindEntity(self, { type: Camera }, ({ entity, device: camera, world, scope, run }) => {
      const { ViewSizeX, ViewSizeY, ViewAngle, IsRealTimeCamera, UpdateInterval, Noise = 0 } = camera.settings;
      run((self) => {
        const ImageSize = { X: ViewSizeX, Y: ViewSizeY };
        const about = { CameraDeviceName: entity.name, Pose: mounting(entity), ImageSize, ViewAngle, Quality: 1 };
        Object.assign(self.state, about, { LastFrameUpdate: self.now() });
        self.notify();
      });
      const announce = (): void =>
        run((self) => self.notify("updateFrame", { TimeStamp: (self.state.LastFrameUpdate = self.now()) }));
      if (IsRealTimeCamera) scope.every(Math.max(UpdateInterval, 1) / 1000, announce);
      return ({ X, Y }: Vector2) => ({
        scene: camera.capture(sideOf("X", X, ViewSizeX), sideOf("Y", Y, ViewSizeY)),
        // A frame's noise follows from the seed and the time, and not from how many frames were asked for before.
        noise: Noise > 0 ? { deviation: Noise, seed: seed + Math.imul(world.time * 1e4, 0x9e3779b1) } : undefined,
      });
    });
  },
  media: {
    "image/png"(self) {
      const view = self.locals.capture!.require()({ X: 0, Y: 0 });
      return self.defer(self.io(sharedFrame({ ...view, format: "png" }, self.signal)));
    },
  },
  handlers: {
    replace: refuseChange,
    updateFrame: refuseChange,
    queryFrame(self, { Format, Size }) {
      const format = FORMATS.get(Format.toLowerCase());
      if (!format)
        throw new Fault("MessageNotSupported", `Format: expected all zeros for raw pixels, or ${PNG} for PNG`);
      const view = self.locals.capture!.current?.(Size);
      if (!view) return { Format };
      const { width: Width, height: Height } = view.scene.lens;
      const [bytes, limit = Infinity] = [3 * Width * Height, self.maxResponseBytes];
      if (format === "raw" && bytes >= limit) {
        const reason = `Raw pixels of that size take ${bytes} bytes, and a link carries ${limit}`;
        throw new Fault("InsufficientResources", `${reason}. Ask for PNG or a smaller Size.`);
      }
      const about = { Format, Size: { Width, Height }, TimeStamp: self.now() };
      const frame = self.io(sharedFrame({ ...view, format }, self.signal));
      return self.defer(frame.then((Frame) => ({ ...about, Frame })));
    },
  },
});
