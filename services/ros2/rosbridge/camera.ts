/** Keeps the newest image as it came, and decodes it only when it is asked for. */
import { contract, Fault, service, t, type Self } from "dsshost";
import { WebCam } from "dsshost/contracts";
import { formatOf, JPEG, PNG, RAW, rawImage, sizeOf } from "../../images/formats.js";
import { inImageThread } from "../../images/threads.js";
import type { RosMessage } from "./connection.js";
import { checkUrl, linkFields, RosLink, TOPIC } from "./link.js";

export const RosCamera = contract({
  id: "urn:dsshost:2026/12/roscamera",
  description: "The camera of a ROS robot, by way of rosbridge",
  extends: WebCam,
  state: t.extend(WebCam.state, "RosCameraState", {
    ...linkFields,
    Topic: t.string({
      default: "/camera/image_raw/compressed",
      pattern: TOPIC,
      description: "A CompressedImage if it ends in /compressed, or else an Image",
    }),
    Interval: t.int({ default: 100, minimum: 10, unit: "ms", description: "The least time between two frames" }),
  }),
});

interface Frame {
  /** The format of `file`, for a compressed image. */
  readonly Format?: string;
  readonly file: Buffer;
  readonly Width: number;
  readonly Height: number;
  /** Blue, green and red. All callers share one decoding. */
  pixels(): Promise<Uint8Array>;
  /** Set once somebody has asked for a raw image as PNG. */
  png?: Promise<Uint8Array>;
}

interface Locals {
  readonly link: RosLink<CameraSelf>;
  frame?: Frame;
}
type CameraSelf = Self<typeof RosCamera, Record<never, never>, Locals>;

function frameOf({ data, width, height, encoding, step }: RosMessage, isCompressed: boolean): Frame {
  if (typeof data !== "string" && !Array.isArray(data)) throw new Error("Its data is not base64");
  const file = typeof data === "string" ? Buffer.from(data, "base64") : Buffer.from(data as number[]);
  if (isCompressed) {
    const size = sizeOf(file);
    let decoded: Promise<Uint8Array> | undefined;
    const decode = (): Promise<Uint8Array> =>
      inImageThread("decode", file, size.Width * size.Height).catch((error: Fault) => {
        if (error.subcode !== "OperationFailed") decoded = undefined;
        throw new Fault(error.subcode, `The robot's image cannot be read: ${error.reason}`);
      });
    return { Format: formatOf(file), file, ...size, pixels: () => (decoded ??= decode()) };
  }
  const image = rawImage(file, Number(width), Number(height), String(encoding), Number(step));
  return { file, Width: image.Width, Height: image.Height, pixels: () => Promise.resolve(image.pixels) };
}

async function encodeAsPng(frame: Frame): Promise<Uint8Array> {
  const { Width, Height } = frame;
  try {
    return await inImageThread("toPng", { Width, Height, pixels: await frame.pixels() }, Width * Height);
  } catch (error) {
    frame.png = undefined;
    throw error;
  }
}

function connect(self: CameraSelf): void {
  const { locals } = self;
  const { Topic: topic, Interval: throttle } = self.state;
  const isCompressed = topic.endsWith("/compressed");
  const receive = (message: RosMessage): void => {
    const frame = frameOf(message, isCompressed);
    locals.link.run("frame", (self) => {
      const { X, Y } = self.state.ImageSize;
      locals.frame = frame;
      self.state.ImageSize = { X: frame.Width, Y: frame.Height };
      if (X !== frame.Width || Y !== frame.Height) self.notify();
      self.notify("updateFrame", { TimeStamp: (self.state.LastFrameUpdate = self.now()) });
    });
  };
  const forgetFrame = (): void => (locals.frame = undefined);
  forgetFrame();
  self.state.CameraDeviceName = topic;
  const type = `sensor_msgs/msg/${isCompressed ? "CompressedImage" : "Image"}`;
  locals.link.connect(self, { subscriptions: [{ topic, type, throttle, receive }] }, forgetFrame);
}

export default service(RosCamera, {
  path: "/ros/camera",
  initialState: { optional: true },
  persist: "manual",
  locals: (): Locals => ({ link: new RosLink() }),
  start(self) {
    self.locals.link.start(self);
    connect(self);
  },
  stop: (self) => self.locals.link.close(),
  health: ({ locals }) => locals.link.problem,
  handlers: {
    replace(self, state) {
      checkUrl(state.Url);
      self.state = state;
      connect(self);
    },
    updateFrame() {
      throw new Fault("ActionNotSupported", "Only the robot's camera has new frames");
    },
    queryFrame(self, request) {
      const { frame } = self.locals;
      const Format = request.Format.toLowerCase();
      if (frame === undefined) return { Format };
      // Turning JPEG into PNG would cost much and gain nothing, and callers fall back on raw pixels.
      if (![RAW, frame.Format ?? PNG].includes(Format)) {
        const own = frame.Format === JPEG ? `${JPEG} for JPEG` : `${PNG} for PNG`;
        throw new Fault("MessageNotSupported", `Format: expected all zeros for raw pixels, or ${own}`);
      }
      const { Width, Height } = frame;
      const { X, Y } = request.Size;
      if ((X !== 0 && X !== Width) || (Y !== 0 && Y !== Height)) {
        throw new Fault("MessageNotSupported", `Size: this camera has only its own, ${Width} × ${Height}`);
      }
      const about = { Format, Size: { Width, Height }, TimeStamp: self.state.LastFrameUpdate };
      if (Format === frame.Format) return { ...about, Frame: frame.file };
      const converted = Format === RAW ? frame.pixels() : (frame.png ??= encodeAsPng(frame));
      return self.defer(self.io(converted).then((Frame) => ({ ...about, Frame })));
    },
  },
});
