import { Fault } from "dsshost/client";
import type { VNode } from "preact";
import { useEffect, useRef, useState } from "preact/hooks";
import { EMPTY, catchError, exhaustMap, from, merge, retry, throttleTime, timer } from "rxjs";
import type { Dashboard } from "./panel.js";

const PNG = "b96b3caf-0728-11d3-9d7b-0000f81ef32e";
/** The polling interval for cameras that send no frame notifications. */
const POLL_MS = 1000;
const MIN_GAP_MS = 60;

type Frame = Awaited<ReturnType<Dashboard["queryFrame"]>>;

function decode({ Format, Size: { Width, Height }, Frame }: Frame): Promise<ImageBitmap> {
  if (/[^0-]/.test(Format)) return createImageBitmap(new Blob([Frame.slice()]));
  if (Frame.length !== 3 * Width * Height) throw new Error(`${Frame.length} bytes are no ${Width} × ${Height} image`);
  const image = new ImageData(Width, Height);
  for (let from = 0, to = 0; from < Frame.length; from += 3, to += 4) {
    image.data[to] = Frame[from + 2]!;
    image.data[to + 1] = Frame[from + 1]!;
    image.data[to + 2] = Frame[from]!;
    image.data[to + 3] = 255;
  }
  return createImageBitmap(image);
}

/** Asks for one frame at a time, so that a slow link shows fewer frames and holds up no command. */
export function Camera({ dashboard }: { dashboard: Dashboard }): VNode {
  const canvas = useRef<HTMLCanvasElement>(null);
  const [note, setNote] = useState("Waiting for a frame.");
  useEffect(() => {
    let request: { Format?: string } = { Format: PNG };
    async function show(): Promise<void> {
      const frame = await dashboard.queryFrame(request).catch((error: unknown) => {
        const isRefusal = error instanceof Fault && error.subcode.endsWith("NotSupported");
        if (!isRefusal) throw error;
        return dashboard.queryFrame((request = {}));
      });
      if (frame.Frame.length === 0) return;
      const bitmap = await decode(frame);
      if (canvas.current === null) return;
      Object.assign(canvas.current, { width: bitmap.width, height: bitmap.height });
      canvas.current.getContext("2d")!.drawImage(bitmap, 0, 0);
      bitmap.close();
      setNote("");
    }
    const complain = (error: Error): typeof EMPTY => {
      setNote(`No picture: ${error.message}`);
      return EMPTY;
    };
    const frames = dashboard.subscribe({ operations: ["updateFrame"] }).pipe(retry({ delay: POLL_MS }));
    const subscription = merge(frames, timer(0, POLL_MS))
      .pipe(
        throttleTime(MIN_GAP_MS),
        exhaustMap(() => from(show()).pipe(catchError(complain))),
      )
      .subscribe();
    return () => subscription.unsubscribe();
  }, [dashboard]);
  return (
    <>
      <canvas ref={canvas} class="camera" role="img" aria-label="Camera picture" hidden={note !== ""} />
      {note && <p class="empty">{note}</p>}
    </>
  );
}
