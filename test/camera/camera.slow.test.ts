import { execFileSync, spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import http from "node:http";
import type { AddressInfo } from "node:net";
import path from "node:path";
import { createNode } from "dsshost";
import { WebCam } from "dsshost/contracts";
import { decode, encode } from "jpeg-js";
import { PNG as Png } from "pngjs";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { capture } from "../../services/hardware/camera/ffmpeg.js";
import webcam from "../../services/hardware/camera/service.js";
import { captureArguments } from "../../services/hardware/camera/sources.js";
import { noChromium, useBrowser } from "../console/browser.js";
import { eventually, faultOf, scratchFolder } from "../support.js";

const JPEG = "b96b3cae-0728-11d3-9d7b-0000f81ef32e";
const PNG = "b96b3caf-0728-11d3-9d7b-0000f81ef32e";
const noFfmpeg = spawnSync("ffmpeg", ["-version"]).status !== 0 && process.env.CI !== "true";
if (noFfmpeg) console.warn("Skipping the camera's tests. Run: apt-get install ffmpeg");
const open = useBrowser();

async function realNode() {
  const root = scratchFolder();
  const node = await createNode({ root, log: { stream: false } });
  onTestFinished(() => node.close());
  return { node, root };
}

const shows = (client: { get(): Promise<object> }, fields: object) =>
  eventually(async () => expect(await client.get()).toMatchObject(fields));

/** The command lines that start with ffmpeg or its guard, and name the source. */
const processesOf = (source: string) =>
  readdirSync("/proc").flatMap((id) => {
    try {
      const line = readFileSync(`/proc/${id}/cmdline`, "utf8");
      return /^(ffmpeg|\/bin\/sh)\0/.test(line) && line.includes(source) ? line : [];
    } catch {
      return [];
    }
  });

/** An MJPEG camera with a red picture and a password. While `isSilent`, it holds the connection and sends nothing. */
async function networkCamera() {
  const red = encode({ width: 64, height: 48, data: Buffer.alloc(4 * 64 * 48, Buffer.from([255, 0, 0, 255])) }).data;
  const camera = { url: "", isSilent: false, requests: [] as string[] };
  const server = http.createServer((request, response) => {
    camera.requests.push(request.url!);
    if (camera.isSilent) return;
    if (request.headers.authorization !== `Basic ${btoa("ann:p@ss word%")}`) {
      return void response.writeHead(401, { "www-authenticate": 'Basic realm="camera"' }).end();
    }
    response.writeHead(200, { "content-type": "multipart/x-mixed-replace; boundary=frame" });
    const head = `--frame\r\nContent-Type: image/jpeg\r\nContent-Length: ${red.length}\r\n\r\n`;
    const part = Buffer.concat([Buffer.from(head), red, Buffer.from("\r\n")]);
    const timer = setInterval(() => camera.isSilent || response.write(part), 40);
    response.on("close", () => clearInterval(timer));
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => server.close().closeAllConnections());
  return Object.assign(camera, { url: `http://127.0.0.1:${(server.address() as AddressInfo).port}/video` });
}

describe.skipIf(noFfmpeg || process.platform !== "linux")("a camera through ffmpeg", () => {
  test.each([
    [2, 30, 4],
    [25, 25, 50],
    [30, 10, 21],
  ])("two seconds at %i frames a second, limited to %i, give %i frames and no copies", (rate, limit, count) => {
    const root = scratchFolder();
    execFileSync("ffmpeg", `-v error -f lavfi -i testsrc2=size=64x48:rate=${rate}:duration=2 a.avi`.split(" "), {
      cwd: root,
    });
    const camera = { DevicePath: "a.avi", Format: { Width: 0, Height: 0, MaxFramesPerSecond: limit } };
    const once = captureArguments(camera as never, 0, root).filter(
      (word) => !["-re", "-stream_loop", "-1"].includes(word),
    );
    expect(String(execFileSync("ffmpeg", ["-v", "error", ...once])).match(/Content-length/g)).toHaveLength(count);
  });

  test("gives frames with an ffmpeg that lacks the option -fps_mode", async () => {
    const old = path.join(scratchFolder(), "ffmpeg");
    const refusal = `echo "Unrecognized option 'fps_mode'.\nError splitting the argument list: Option not found" >&2; exit 1`;
    writeFileSync(old, `#!/bin/sh\ncase "$*" in *-fps_mode*) ${refusal};; esac\nexec ffmpeg "$@"\n`, { mode: 0o755 });
    vi.stubEnv("DSS_FFMPEG", old);
    onTestFinished(() => void vi.unstubAllEnvs());
    const controller = new AbortController();
    const args = captureArguments({ DevicePath: "testsrc", Format: {} } as never, 0, ".");
    expect(await capture(args, controller.signal, () => controller.abort())).toBe("The capture was stopped");
  });

  test("plays a file for ever, in each format, and a request can only choose among the listed sources", async () => {
    const { node, root } = await realNode();
    const file = "-a $(b) 'c'.avi";
    const blue = "-loglevel error -f lavfi -i color=blue:size=64x48:duration=0.2".split(" ");
    execFileSync("ffmpeg", [...blue, path.join(root, file)]);
    const Cameras = [{ DevicePath: file }, { FriendlyName: "Pattern", DevicePath: "testsrc" }];
    const camera = await node.create(webcam, { state: { Cameras } });
    let frames = 0;
    (await node.find(WebCam)).subscribe({ operations: ["updateFrame"] }).subscribe(() => frames++);
    await eventually(() => expect(frames).toBeGreaterThan(15));
    expect(decode((await camera.queryFrame({ Format: JPEG })).Frame)).toMatchObject({ width: 64, height: 48 });
    const raw = await camera.queryFrame({ Size: { X: 8, Y: 6 } });
    expect([raw.Frame.length, raw.Frame[0]! > 240, raw.Frame[2]! < 15]).toEqual([144, true, true]);
    expect(Png.sync.read(Buffer.from((await camera.queryFrame({ Format: PNG })).Frame)).width).toBe(64);
    expect((await faultOf(camera.queryFrame({ Size: { X: 1e6, Y: 1 } }))).reason).toContain("Size.X");

    const other = await networkCamera();
    const Selected = { DevicePath: other.url };
    const state = await camera.get();
    expect((await faultOf(camera.updateDevice({ Selected }))).subcode).toBe("UnknownEntry");
    expect((await faultOf(camera.replace({ ...state, Cameras: [Selected], Selected }))).subcode).toBe("UnknownEntry");
    await camera.replace({ ...state, Cameras: [Selected], CaptureFile: "x.jpg" });
    await faultOf(camera.updateDevice({ Selected }));
    await camera.updateFormat({ Width: 32, Compression: `-i ${other.url}` });
    await shows(camera, { Connected: true, ImageSize: { X: 32, Y: 24 } });
    expect([other.requests, processesOf(other.url)]).toEqual([[], []]);

    expect(processesOf(root)).toHaveLength(2);
    await camera.updateDevice({ Selected: { FriendlyName: "Pattern" } });
    await shows(camera, { CameraDeviceName: "Pattern", Connected: true, ImageSize: { X: 640, Y: 480 } });
    expect(processesOf(root)).toEqual([]);
  });

  test("reads MJPEG with a password, gives no old frame while that is silent, and leaves nothing after a drop", async () => {
    const { node } = await realNode();
    const source = await networkCamera();
    const Selected = { DevicePath: source.url, Username: "ann", Password: "p@ss word%" };
    const refused = await node.create(webcam, { state: { Selected: { ...Selected, Password: "sesame" } } });
    await shows(refused, { Status: expect.stringMatching(/^(?!.*sesame).*401/) });
    await refused.drop();
    const camera = await node.create(webcam, { state: { Selected } });
    await shows(camera, { Connected: true, ImageSize: { X: 64, Y: 48 } });
    expect(JSON.stringify(await camera.get())).not.toContain("word%");
    source.isSilent = true;
    await shows(camera, { Connected: false, Status: "No frame has come for 3 s" });
    source.isSilent = false;
    expect((await faultOf(camera.queryFrame({ Format: JPEG }))).subcode).toBe("DestinationUnreachable");
    await shows(camera, { Connected: true });
    const address = new URL(source.url).host;
    expect(processesOf(address)).toHaveLength(2);
    await camera.drop();
    expect(processesOf(address)).toEqual([]);
  });

  test.each(["SIGKILL", "SIGTERM"] as const)("%s of the node ends an ffmpeg that waits in silence", async (signal) => {
    const source = Object.assign(await networkCamera(), { isSilent: true });
    const command = [path.resolve("bin/dsshost.js"), "webcam", "--port", "0", "--param", `Source=${source.url}`];
    const child = spawn(process.execPath, command, { cwd: scratchFolder(), stdio: "ignore" });
    onTestFinished(() => void child.kill("SIGKILL"));
    await eventually(() => expect(source.requests).not.toEqual([]));
    expect(processesOf(source.url)).toHaveLength(2);
    child.kill(signal);
    await eventually(() => expect(processesOf(source.url)).toEqual([]));
  });

  test("says why there is no picture", async () => {
    const { node, root } = await realNode();
    writeFileSync(path.join(root, "notes.txt"), "");
    for (const [DevicePath, reason] of [
      ["absent.mp4", /absent.mp4: No such file/],
      ["notes.txt", /ffmpeg ended: .*notes.txt/],
      ["/dev/video999", /video999: No such file/],
    ] as const) {
      const camera = await node.create(webcam, { state: { Selected: { DevicePath } } });
      await shows(camera, { Connected: false, Status: expect.stringMatching(reason) });
      await camera.drop();
    }
    const withPassword = node.create(webcam, { state: { Selected: { DevicePath: "rtsp://ann:sesame@127.0.0.1/a" } } });
    expect((await faultOf(withPassword)).reason).toMatch(/^(?!.*sesame).*Selected.DevicePath: .*Username and Password/);
    vi.stubEnv("DSS_FFMPEG", path.join(root, "absent"));
    onTestFinished(() => void vi.unstubAllEnvs());
    const camera = await node.create(webcam, { state: { Selected: { DevicePath: "testsrc" } } });
    await shows(camera, { Status: expect.stringContaining("Install ffmpeg") });
  });

  test.skipIf(noChromium)("the dashboard shows the test pattern moving, at 640 by 480", async () => {
    const { node } = await realNode();
    await node.load(["webcam", "dashboard"], { parameters: { Source: "testsrc" } });
    const page = await open(`${(await node.listen({ port: 0 })).url}/simpledashboard`);
    const picture = page.getByRole("img", { name: "Camera picture" });
    await picture.waitFor();
    expect([await picture.getAttribute("width"), await picture.getAttribute("height")]).toEqual(["640", "480"]);
    const seen = new Set<string>();
    await eventually(async () => expect(seen.add(await picture.evaluate((canvas) => canvas.toDataURL())).size).toBe(5));
  });
});
