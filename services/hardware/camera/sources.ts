/** What a camera's `DevicePath` can be, and the arguments with which ffmpeg reads it. */
import { readdirSync, readFileSync } from "node:fs";
import path from "node:path";
import type { Camera, Format } from "./contract.js";

const TEST_PATTERN = "testsrc";
const VIDEO4LINUX = "/sys/class/video4linux";
/** "-fflags nobuffer" is left out, since it discards the first key frame and the next can be seconds away. */
const LOW_DELAY = ["-flags", "low_delay", "-analyzeduration", "500000"];

/** The original saved Windows' own name of a device, which means nothing on another system. */
export const isWindowsDevice = (devicePath: string): boolean => /^\\\\\?\\\w+#/.test(devicePath);

/** This machine's cameras. Only Linux lists them without a program having to run. */
export function localDevices(): Pick<Camera, "FriendlyName" | "DevicePath">[] {
  try {
    const read = (device: string, name: string): string =>
      readFileSync(path.join(VIDEO4LINUX, device, name), "utf8").trim();
    // A USB camera has a second node, with the index 1, which gives only metadata.
    return readdirSync(VIDEO4LINUX)
      .filter((device) => /^video\d+$/.test(device) && read(device, "index") === "0")
      .sort((a, b) => a.localeCompare(b, "en", { numeric: true }))
      .map((device) => ({ FriendlyName: read(device, "name"), DevicePath: `/dev/${device}` }));
  } catch {
    return [];
  }
}

/** Throws if the path could never be opened, or would show a password to all who read the state. */
export function checkDevicePath(devicePath: string): void {
  if (/^\w+:\/\/[^/]*@/.test(devicePath)) {
    throw new Error("an address takes no user name or password; give them in Username and Password");
  }
  if (!/^\w+:\/\//.test(devicePath) || (/^(rtsp|http)s?:/i.test(devicePath) && URL.canParse(devicePath))) return;
  throw new Error(`"${devicePath}" is no rtsp://, rtsps://, http:// or https:// address`);
}

function addressOf({ DevicePath, Username = "", Password = "" }: Camera): string {
  const credentials = { username: encodeURIComponent(Username), password: encodeURIComponent(Password) };
  return Object.assign(new URL(DevicePath), credentials).href;
}

function inputArguments(camera: Camera, root: string): string[] {
  const { DevicePath: source, Format: format } = camera;
  const size = format.Width > 0 && format.Height > 0 ? `${format.Width}x${format.Height}` : undefined;
  const rate = format.MaxFramesPerSecond || undefined;
  const mode = [...(size ? ["-video_size", size] : []), ...(rate ? ["-framerate", String(rate)] : [])];
  if (source === TEST_PATTERN) {
    return ["-re", "-f", "lavfi", "-i", `testsrc2=size=${size ?? "640x480"}:rate=${rate ?? 25}`];
  }
  if (source.startsWith("/dev/")) {
    const asJpeg = /^mjpe?g$/i.test(format.Compression) ? ["-input_format", "mjpeg"] : [];
    return ["-f", "v4l2", ...asJpeg, ...mode, "-i", source];
  }
  if (isWindowsDevice(source)) return ["-f", "dshow", ...mode, "-i", `video=@device_pnp_${source}`];
  const [, driver, name] = /^(dshow|avfoundation):(.+)$/.exec(source) ?? [];
  if (driver !== undefined) return ["-f", driver, ...mode, "-i", driver === "dshow" ? `video=${name}` : name!];
  // The lists of protocols keep a playlist from leading ffmpeg from the network to a file, or the other way.
  if (/^rtsps?:\/\//i.test(source)) {
    const protocols = ["-protocol_whitelist", "rtsp,rtsps,rtp,tcp,tls", "-rtsp_transport", "tcp"];
    return [...protocols, ...LOW_DELAY, "-i", addressOf(camera)];
  }
  if (/^https?:\/\//i.test(source)) {
    // MJPEG carries no times, and a limit on the rate needs them.
    const times = rate ? ["-use_wallclock_as_timestamps", "1"] : [];
    return ["-protocol_whitelist", "http,https,tcp,tls", ...times, ...LOW_DELAY, "-i", addressOf(camera)];
  }
  return ["-protocol_whitelist", "file", "-re", "-stream_loop", "-1", "-i", `file:${path.resolve(root, source)}`];
}

/** A side of 0 keeps the picture's proportions. */
export function filterArguments(format: Pick<Format, "Width" | "Height"> & Partial<Format>): string[] {
  const { Width, Height, MaxFramesPerSecond: rate = 0 } = format;
  const filters = [
    // This keeps the first frame of each period. The option -r would also repeat frames to fill the empty ones.
    ...(rate > 0 ? [`select='not(eq(round(t*${rate}),round(prev_selected_t*${rate})))'`] : []),
    ...(Width > 0 || Height > 0 ? [`scale=${Width || -1}:${Height || -1}`] : []),
  ];
  return filters.length > 0 ? ["-vf", filters.join(",")] : [];
}

/** `quality` runs from 0 to 1, where 0 means the default. ffmpeg's own scale runs from 31 down to 2. */
export function jpegArguments(quality: number): string[] {
  const scale = quality > 0 ? Math.round(31 - 29 * Math.min(quality, 1)) : 5;
  // Each further thread of the encoder would hold a frame back.
  return ["-c:v", "mjpeg", "-pix_fmt", "yuvj420p", "-q:v", String(scale), "-threads", "1"];
}

/** All the arguments that make ffmpeg write a camera's frames as multipart JPEG. */
export function captureArguments(camera: Camera, quality: number, root: string): string[] {
  return [
    ...inputArguments(camera, root),
    // At a constant rate, which is the default, ffmpeg would fill each gap with copies of the old picture.
    ...["-an", ...filterArguments(camera.Format), "-fps_mode", "vfr"],
    ...[...jpegArguments(quality), "-flush_packets", "1", "-f", "mpjpeg", "pipe:1"],
  ];
}
