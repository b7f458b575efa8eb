/** Runs ffmpeg so that it never outlives its service or its node. */
import { execFile, spawn } from "node:child_process";
import { FrameReader, type Jpeg } from "./frames.js";

const FIRST_FRAME_MS = 15_000;
const NEXT_FRAME_MS = 3000;
const CONVERSION_MS = 10_000;
const MAX_ERROR_CHARACTERS = 2000;
const MAX_CONVERTED_BYTES = 64 * 2 ** 20;
const QUIET = ["-hide_banner", "-nostdin", "-loglevel", "error"];

/**
 * An ffmpeg that waits for a silent camera writes nothing, so it would not notice that the node has been killed. This
 * shell kills it when the node's end of the standard input closes. The arguments are passed on and never expanded.
 */
const GUARD = '"$@" </dev/null & exec >&- 2>&-; read _; kill -KILL $!; wait $!';
const NOT_FOUND = 127;
/** Windows needs no guard, since there Node's children end with it. */
const isGuarded = process.platform !== "win32";

const program = (): string => process.env.DSS_FFMPEG || "ffmpeg";
const notInstalled = (): string => `${program()} was not found. Install ffmpeg, or name the program in DSS_FFMPEG`;

/** ffmpeg quotes addresses whole, and its own memory addresses would make each failure look new. */
const lastWords = (errors: string): string =>
  errors
    .replace(/:\/\/[^/\s]*@/g, "://")
    .replace(/ @ (0x)?[\da-f]+\]/g, "]")
    .trim()
    .split(/\s*\n\s*/)
    .slice(-2)
    .join("; ");

/** Passes on frames until ffmpeg ends or stalls, or `signal` fires. Resolves with the reason once ffmpeg is gone. */
export async function capture(
  args: readonly string[],
  signal: AbortSignal,
  onFrame: (frame: Jpeg) => void,
): Promise<string> {
  const reason = await captureOnce(args, signal, onFrame);
  if (signal.aborted || !reason.includes("Unrecognized option 'fps_mode'")) return reason;
  // Before version 5.1 the option had another name, which version 9 no longer knows.
  return captureOnce(
    args.map((each) => (each === "-fps_mode" ? "-vsync" : each)),
    signal,
    onFrame,
  );
}

function captureOnce(args: readonly string[], signal: AbortSignal, onFrame: (frame: Jpeg) => void): Promise<string> {
  const child = isGuarded
    ? spawn("/bin/sh", ["-c", GUARD, "sh", program(), ...QUIET, ...args], { detached: true })
    : spawn(program(), [...QUIET, ...args], { windowsHide: true });
  const reader = new FrameReader();
  let [errors, reason] = ["", undefined as string | undefined];

  const kill = (): unknown => (isGuarded ? child.stdin.destroy() : child.kill("SIGKILL"));
  function end(why: string): void {
    reason ??= why;
    kill();
  }
  const giveUpAfter = (ms: number): NodeJS.Timeout => setTimeout(end, ms, `No frame has come for ${ms / 1000} s`);
  const abort = (): void => end("The capture was stopped");
  let stall = giveUpAfter(FIRST_FRAME_MS);
  signal.addEventListener("abort", abort);

  child.stdout.on("data", (chunk: Buffer) => {
    try {
      const frame = reason === undefined ? reader.push(chunk) : undefined;
      if (frame === undefined) return;
      clearTimeout(stall);
      stall = giveUpAfter(NEXT_FRAME_MS);
      onFrame(frame);
    } catch (error) {
      end((error as Error).message);
    }
  });
  // Whole lines are kept, since the part of an address that is left by a cut could not be told for one.
  child.stderr.setEncoding("utf8").on("data", (text: string) => {
    errors += text;
    if (errors.length > MAX_ERROR_CHARACTERS) errors = errors.slice(-MAX_ERROR_CHARACTERS).replace(/^.*/, "");
  });
  child.stderr.on("end", kill);
  child.on("error", (error: NodeJS.ErrnoException) => end(error.code === "ENOENT" ? notInstalled() : error.message));
  return new Promise((resolve) => {
    child.on("close", (code) => {
      clearTimeout(stall);
      signal.removeEventListener("abort", abort);
      resolve(
        reason ?? (code === NOT_FOUND ? notInstalled() : `ffmpeg ended: ${lastWords(errors) || "no more frames"}`),
      );
    });
  });
}

/** Converts one frame outside the node's thread. It needs no guard, since it ends with its input. */
export function convert(jpeg: Buffer, output: readonly string[], signal: AbortSignal): Promise<Buffer> {
  const args = [...QUIET, "-f", "mjpeg", "-i", "pipe:0", ...output, "pipe:1"];
  const limits = { timeout: CONVERSION_MS, maxBuffer: MAX_CONVERTED_BYTES, killSignal: "SIGKILL", signal } as const;
  return new Promise((resolve, reject) => {
    const child = execFile(
      program(),
      args,
      { ...limits, encoding: "buffer", windowsHide: true },
      (error, out, errors) => {
        if (error === null) resolve(out);
        else reject(new Error(`ffmpeg could not convert the frame: ${lastWords(String(errors)) || error.message}`));
      },
    );
    // The callback reports why ffmpeg stopped reading.
    child.stdin!.on("error", () => {}).end(jpeg);
  });
}
