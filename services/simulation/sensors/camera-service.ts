import { Fault, service } from "dsshost";
import type { Vector2 } from "dsshost/contracts";
import { bindEntity, enginePartner, type Binding } from "../binding.js";
import { Camera, MAX_PIXELS_ACROSS } from "./camera.js";
import { SimulatedWebcam } from "./contracts.js";
import { gaussian, mounting, refuseChange } from "./readings.js";
import { encodePng } from "./render/png.js";

const RAW = "00000000-0000-0000-0000-000000000000";
const PNG = "b96b3caf-0728-11d3-9d7b-0000f81ef32e";

interface CameraImage {
  readonly pixels: Uint8ClampedArray;
  readonly Width: number;
  readonly Height: number;
}

/** A frame's noise follows from the seed and the time, and not from how many frames were asked for before. */
function addNoise(pixels: Uint8ClampedArray, deviation: number, seed: number): void {
  let state = seed | 0;
  const random = (): number => (state = (Math.imul(state, 1664525) + 1013904223) >>> 0) / 2 ** 32;
  const offsets = Float64Array.from({ length: 4096 }, () => 255 * deviation * gaussian(random));
  for (let at = 0; at < pixels.length; at++) pixels[at]! += offsets[Math.floor(random() * offsets.length)]!;
}

function sideOf(name: string, asked: number, own: number): number {
  if (asked === 0) return own;
  if (Number.isInteger(asked) && asked > 0 && asked <= MAX_PIXELS_ACROSS) return asked;
  throw new Fault(
    "MessageNotSupported",
    `Size.${name}: expected a whole number up to ${MAX_PIXELS_ACROSS}, but got ${asked}`,
  );
}

function asBlueGreenRed({ pixels }: CameraImage): Uint8Array {
  const swapped = Uint8Array.from(pixels);
  for (let at = 0; at < pixels.length; at += 3) {
    swapped[at] = pixels[at + 2]!;
    swapped[at + 2] = pixels[at]!;
  }
  return swapped;
}

const asPng = ({ pixels, Width, Height }: CameraImage): Uint8Array => encodePng(pixels, Width, Height);

export default service(SimulatedWebcam, {
  path: "/simulatedwebcam",
  multiple: true,
  partners: { Engine: enginePartner },
  locals: (): { shoot?: Binding<(size: Vector2) => CameraImage> } => ({}),
  async start(self) {
    const seed = self.random() * 2 ** 32;
    self.locals.shoot = await bindEntity(self, { type: Camera }, ({ entity, device: camera, world, scope, run }) => {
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
      return ({ X, Y }: Vector2): CameraImage => {
        const [Width, Height] = [sideOf("X", X, ViewSizeX), sideOf("Y", Y, ViewSizeY)];
        const pixels = camera.shoot(Width, Height);
        if (Noise > 0) addNoise(pixels, Noise, seed + Math.imul(world.time * 1e4, 0x9e3779b1));
        return { pixels, Width, Height };
      };
    });
  },
  media: { "image/png": (self) => asPng(self.locals.shoot!.require()({ X: 0, Y: 0 })) },
  handlers: {
    replace: refuseChange,
    updateFrame: refuseChange,
    queryFrame(self, { Format, Size }) {
      const encode = { [RAW]: asBlueGreenRed, [PNG]: asPng }[Format.toLowerCase()];
      if (!encode)
        throw new Fault("MessageNotSupported", `Format: expected all zeros for raw pixels, or ${PNG} for PNG`);
      const image = self.locals.shoot!.current?.(Size);
      if (!image) return { Format };
      const { Width, Height } = image;
      return { Format, Size: { Width, Height }, Frame: encode(image), TimeStamp: self.now() };
    },
  },
});
