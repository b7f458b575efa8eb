import { contract, op, t, type ValueOf } from "dsshost";
import { WebCam } from "dsshost/contracts";

const id = "http://schemas.microsoft.com/robotics/2006/05/multidevicewebcamservice.html";
export const MAX_PIXELS_ACROSS = 4096;

const Pixels = t.int({ default: 0, minimum: 0, maximum: MAX_PIXELS_ACROSS, unit: "px" });
const Rate = t.int({ default: 0, minimum: 0, maximum: 1000, unit: "Hz" });
const REPORTED = { readOnly: true, transient: true } as const;
const UNUSED = "Kept for the original's files, and not used";

const Format = t.struct("Format", {
  Width: t.field(Pixels, { description: "0 follows the source" }),
  Height: t.field(Pixels, { description: "0 follows the source" }),
  MinFramesPerSecond: t.field(Rate, { description: UNUSED }),
  MaxFramesPerSecond: t.field(Rate, { description: "0 follows the source" }),
  Compression: t.string({ default: "", description: "MJPG asks a local device for JPEG, which USB carries faster" }),
});
export type Format = ValueOf<typeof Format>;

const CameraInstance = t.struct("CameraInstance", {
  FriendlyName: t.string({ default: "" }),
  DevicePath: t.string({ default: "", description: "A device, an rtsp:// or http:// address, a file, or testsrc" }),
  SupportedFormats: t.list(Format, { default: [], description: UNUSED }),
  Format: t.field(Format, { default: {} }),
  InUse: t.bool({ default: false }),
  Username: t.optional(t.string()),
  Password: t.optional(t.string({ secret: true })),
});
export type Camera = ValueOf<typeof CameraInstance>;

export const MultiDeviceWebCam = contract({
  id,
  description: "A real camera, read through ffmpeg: a local device, an RTSP or MJPEG address, or a file",
  extends: WebCam,
  state: t.extend(
    WebCam.state,
    "WebCamState",
    {
      Cameras: t.list(CameraInstance, {
        default: [],
        readOnly: true,
        description: "All that a request may select: the sources in the state file, and this machine's devices",
      }),
      Selected: t.field(CameraInstance, { default: {} }),
      CaptureFile: t.optional(t.string(), { readOnly: true, description: UNUSED }),
      FramesOnDemand: t.bool({ default: false, description: UNUSED }),
      Connected: t.bool({ default: false, ...REPORTED }),
      Status: t.string({ default: "", description: "Why there is no picture", ...REPORTED }),
    },
    { namespace: id },
  ),
  operations: {
    updateDevice: op.update(t.struct("UpdateDeviceRequest", { Selected: CameraInstance }), {
      description: "Selects one of Cameras, by its DevicePath or its FriendlyName",
    }),
    updateFormat: op.update(Format, { description: "Sets the size and the rate of the selected camera" }),
  },
});
