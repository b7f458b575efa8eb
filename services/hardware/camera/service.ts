/** A camera that keeps the newest frame of an ffmpeg process. Requests choose among its sources, and never name one. */
import { isDeepStrictEqual } from "node:util";
import { Fault, service, type Cancellable, type ReadingSelf, type Self } from "dsshost";
import { messageOf, underLock } from "../../robotics/tasks.js";
import { MAX_PIXELS_ACROSS, MultiDeviceWebCam, type Camera, type Format } from "./contract.js";
import { capture, convert } from "./ffmpeg.js";
import type { Jpeg } from "./frames.js";
import { captureArguments, checkDevicePath, isWindowsDevice, jpegArguments } from "./sources.js";
import { localDevices, filterArguments } from "./sources.js";

const RAW = "00000000-0000-0000-0000-000000000000";
const JPEG = "b96b3cae-0728-11d3-9d7b-0000f81ef32e";
const PNG = "b96b3caf-0728-11d3-9d7b-0000f81ef32e";
const FIRST_RETRY_MS = 250;
const LONGEST_RETRY_MS = 5000;
const MAX_CONVERSIONS = 4;
const NO_CAMERA = "No camera was found. Name one in the state file, as Selected.DevicePath";
const SOURCE_FORMAT: Format = { Width: 0, Height: 0, MinFramesPerSecond: 0, MaxFramesPerSecond: 0, Compression: "" };

interface Locals {
  task?: Cancellable;
  /** Resolves when the latest ffmpeg has gone, and with it its hold on the device. */
  ended?: Promise<unknown>;
  frame?: (Jpeg & { readonly TimeStamp: Date }) | undefined;
  problem?: { readonly reason: string; readonly since: number } | undefined;
  conversions: number;
}
type CameraSelf = Self<typeof MultiDeviceWebCam, Record<never, never>, Locals>;
type CameraTask = ReadingSelf<typeof MultiDeviceWebCam, Record<never, never>, Locals>;

function refuse(reason: string): never {
  throw new Fault("MessageNotSupported", reason);
}

function showProblem(self: CameraSelf, reason: string): void {
  const { locals } = self;
  if (reason === locals.problem?.reason) return;
  self.log.warning(reason);
  locals.problem = { reason, since: locals.problem?.since ?? self.elapsed() };
  Object.assign(self.state, { Connected: false, Status: reason });
  self.notify();
}

function announceFrame(self: CameraSelf): void {
  const { state, locals } = self;
  if (locals.frame === undefined) return;
  const { Width: X, Height: Y, TimeStamp } = locals.frame;
  state.LastFrameUpdate = TimeStamp;
  if (!state.Connected || state.ImageSize.X !== X || state.ImageSize.Y !== Y) {
    if (locals.problem !== undefined) self.log.info("The camera gives frames");
    locals.problem = undefined;
    Object.assign(state, { Connected: true, Status: "Connected", ImageSize: { X, Y } });
    self.notify();
  }
  self.notify("updateFrame", { TimeStamp });
}

async function captureForEver(task: CameraTask, args: readonly string[]): Promise<void> {
  const { locals, signal } = task;
  let [retryMs, isAnnouncing] = [FIRST_RETRY_MS, false];
  function onFrame(frame: Jpeg): void {
    [locals.frame, retryMs] = [{ ...frame, TimeStamp: task.now() }, FIRST_RETRY_MS];
    if (isAnnouncing) return;
    isAnnouncing = true;
    void underLock<CameraSelf>(task, (self) => {
      isAnnouncing = false;
      announceFrame(self);
    });
  }
  await locals.ended;
  while (!signal.aborted) {
    const reason = await (locals.ended = capture(args, signal, onFrame));
    if (signal.aborted) return;
    // Whoever steers by the picture must not take an old one for the present.
    locals.frame = undefined;
    await underLock<CameraSelf>(task, (self) => signal.aborted || showProblem(self, reason));
    await task.sleep(retryMs);
    retryMs = Math.min(2 * retryMs, LONGEST_RETRY_MS);
  }
}

/** `camera` is a member of `Cameras`. Of a request, only the numbers of `format` reach ffmpeg. */
function open(self: CameraSelf, camera: Camera | undefined, format: Format): void {
  const { state, locals } = self;
  locals.task?.cancel();
  locals.frame = locals.problem = undefined;
  for (const each of state.Cameras) each.InUse = each === camera;
  if (camera === undefined) return showProblem(self, NO_CAMERA);
  camera.Format = { ...format };
  const { FriendlyName, DevicePath } = camera;
  state.Selected = { FriendlyName, DevicePath, SupportedFormats: [], Format: { ...format }, InUse: true };
  Object.assign(state, { CameraDeviceName: FriendlyName || DevicePath, Connected: false, Status: "Connecting" });
  const args = captureArguments(camera, state.Quality, self.files.root);
  locals.task = self.spawn((task) => captureForEver(task, args));
}

function addLocalDevices({ Cameras }: CameraSelf["state"]): void {
  for (const device of localDevices()) {
    if (Cameras.some(({ DevicePath }) => DevicePath === device.DevicePath)) continue;
    Cameras.push({ ...device, SupportedFormats: [], Format: { ...SOURCE_FORMAT }, InUse: false });
  }
}

const isUsable = ({ DevicePath }: Camera): boolean =>
  DevicePath !== "" && (process.platform === "win32" || !isWindowsDevice(DevicePath));

const find = (cameras: readonly Camera[], { DevicePath, FriendlyName }: Camera): Camera | undefined =>
  cameras
    .filter(isUsable)
    .find((each) => (DevicePath ? each.DevicePath === DevicePath : FriendlyName && each.FriendlyName === FriendlyName));

function listed({ state }: CameraSelf, wanted: Camera): Camera {
  addLocalDevices(state);
  const camera = find(state.Cameras, wanted);
  if (camera !== undefined) return camera;
  throw new Fault("UnknownEntry", "Selected: it is none of Cameras. Only the state file or the manifest adds a source");
}

const formatFor = (camera: Camera | undefined, given: Format): Format =>
  camera !== undefined && isDeepStrictEqual(given, SOURCE_FORMAT) ? camera.Format : given;

function reopen(self: CameraSelf, camera: Camera | undefined, format: Format): Promise<void> | undefined {
  open(self, camera, format);
  self.notify();
  return save(self);
}

const save = (self: CameraSelf): Promise<void> | undefined =>
  self.files.state === undefined ? undefined : self.saveState();

/** Undefined while the first frame is awaited. */
function newestFrame({ locals: { frame, problem } }: CameraTask): Locals["frame"] {
  if (frame !== undefined || problem === undefined) return frame;
  throw new Fault("DestinationUnreachable", `The camera gives no frames: ${problem.reason}`);
}

function sideOf(name: string, asked: number, own: number): number {
  if (Number.isInteger(asked) && asked >= 0 && asked <= MAX_PIXELS_ACROSS) return asked || own;
  return refuse(`Size.${name}: expected a whole number up to ${MAX_PIXELS_ACROSS}, but got ${asked}`);
}

const ENCODERS = new Map<string, (quality: number) => string[]>([
  [JPEG, (quality) => [...jpegArguments(quality), "-f", "mjpeg"]],
  [PNG, () => ["-c:v", "png", "-f", "image2pipe"]],
  [RAW, () => ["-pix_fmt", "bgr24", "-f", "rawvideo"]],
]);

export default service(MultiDeviceWebCam, {
  path: "/webcam",
  initialState: { optional: true },
  // Each frame changes LastFrameUpdate, which is no reason to write the file.
  persist: "manual",
  locals: (): Locals => ({ conversions: 0 }),
  health: ({ locals }) => locals.problem,
  start(self) {
    const { state } = self;
    const { Selected, Cameras } = state;
    for (const [at, { DevicePath }] of [Selected, ...Cameras].entries()) {
      try {
        checkDevicePath(DevicePath);
      } catch (error) {
        refuse(`${at === 0 ? "Selected" : `Cameras[${at - 1}]`}.DevicePath: ${messageOf(error)}`);
      }
    }
    if (isUsable(Selected) && find(Cameras, Selected) === undefined) Cameras.push(structuredClone(Selected));
    addLocalDevices(state);
    const named = find(Cameras, Selected);
    if (named && Selected.Username) Object.assign(named, { Username: Selected.Username, Password: Selected.Password });
    const camera = named ?? Cameras.find(isUsable);
    if (camera && !named && (Selected.FriendlyName || Selected.DevicePath)) {
      self.log.warning(
        `There is no camera ${Selected.FriendlyName || Selected.DevicePath}. Using ${camera.DevicePath}`,
      );
    }
    open(self, camera, formatFor(camera, Selected.Format));
  },
  stop: ({ locals }) => locals.ended,
  media: {
    "image/jpeg"(self) {
      const frame = newestFrame(self);
      if (frame === undefined) throw new Fault("DestinationUnreachable", "The camera has given no frame yet");
      return frame.bytes;
    },
  },
  handlers: {
    updateFrame() {
      throw new Fault("ActionNotSupported", "Only the camera announces a frame");
    },
    updateDevice: {
      notify: false,
      run(self, { Selected }) {
        const camera = listed(self, Selected);
        return reopen(self, camera, formatFor(camera, Selected.Format));
      },
    },
    updateFormat: { notify: false, run: (self, format) => reopen(self, listed(self, self.state.Selected), format) },
    replace(self, { Selected, Quality, Pose, ViewAngle, FramesOnDemand }) {
      const { state } = self;
      if (!(Quality >= 0 && Quality <= 1)) refuse(`Quality: expected 0 to 1, but got ${Quality}`);
      if (Selected.Username || Selected.Password) refuse("Selected: only the state file gives Username and Password");
      const isSame = isDeepStrictEqual([Selected, Quality], [state.Selected, state.Quality]);
      // A request that changes only the name still carries the old path.
      const isRenamed =
        Selected.DevicePath === state.Selected.DevicePath && Selected.FriendlyName !== state.Selected.FriendlyName;
      const camera = isSame ? undefined : listed(self, isRenamed ? { ...Selected, DevicePath: "" } : Selected);
      Object.assign(state, { Quality, Pose, ViewAngle, FramesOnDemand });
      if (camera !== undefined) open(self, camera, Selected.Format);
      return save(self);
    },
    queryFrame(self, { Format, Size: { X, Y } }) {
      const encoder = ENCODERS.get(Format.toLowerCase());
      if (!encoder) refuse(`Format: expected ${JPEG} for JPEG, ${PNG} for PNG, or all zeros for raw pixels`);
      const frame = newestFrame(self);
      const Size = { Width: sideOf("X", X, frame?.Width ?? 0), Height: sideOf("Y", Y, frame?.Height ?? 0) };
      if (frame === undefined) return { Format };
      const answer = { Format, Size, TimeStamp: frame.TimeStamp };
      const isAsCaptured = Format.toLowerCase() === JPEG && Size.Width === frame.Width && Size.Height === frame.Height;
      if (isAsCaptured) return { ...answer, Frame: frame.bytes };
      const { locals } = self;
      if (locals.conversions >= MAX_CONVERSIONS) {
        throw new Fault(
          "InsufficientResources",
          `${MAX_CONVERSIONS} frames are being converted. JPEG needs no conversion`,
        );
      }
      locals.conversions++;
      const converting = convert(frame.bytes, [...filterArguments(Size), ...encoder(self.state.Quality)], self.signal);
      return self.defer(converting.then((Frame) => ({ ...answer, Frame })).finally(() => locals.conversions--));
    },
  },
});
