import { Fault } from "dsshost/client";
import type { VNode } from "preact";
import { useEffect, useRef, useState } from "preact/hooks";
import { forkJoin, merge, retry, throttle, timer, type Observable } from "rxjs";
import type { Dashboard } from "./panel.js";

const RAW = "00000000-0000-0000-0000-000000000000";
const JPEG = "b96b3cae-0728-11d3-9d7b-0000f81ef32e";
const PNG = "b96b3caf-0728-11d3-9d7b-0000f81ef32e";
/** The polling interval for cameras that send no frame notifications. */
const POLL_MS = 1000;
/** A real camera has its JPEG ready. Other formats are rendered or converted for each request. */
const MIN_JPEG_GAP_MS = 15;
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
    let formats = [JPEG, PNG, RAW];
    async function query(): Promise<Frame> {
      try {
        return await dashboard.queryFrame({ Format: formats[0] });
      } catch (error) {
        const isRefusal = error instanceof Fault && error.subcode.endsWith("NotSupported");
        if (!isRefusal || formats.length === 1) throw error;
        formats = formats.slice(1);
        return query();
      }
    }
    async function draw(frame: Frame): Promise<void> {
      if (frame.Frame.length === 0) return;
      const bitmap = await decode(frame);
      if (canvas.current === null) return;
      const { width, height } = bitmap;
      if (canvas.current.width !== width || canvas.current.height !== height) {
        Object.assign(canvas.current, { width, height });
      }
      canvas.current.getContext("2d")!.drawImage(bitmap, 0, 0);
      bitmap.close();
      setNote("");
    }
    const complain = (error: Error): void => setNote(`No picture: ${error.message}`);
    let drawing = Promise.resolve();
    /** One frame is decoded while the next is fetched. */
    async function show(): Promise<void> {
      const frame = await query().finally(() => drawing);
      drawing = draw(frame).catch(complain);
    }
    const showNext = (): Observable<unknown> =>
      forkJoin([show().catch(complain), timer(formats[0] === JPEG ? MIN_JPEG_GAP_MS : MIN_GAP_MS)]);
    const frames = dashboard.subscribe({ operations: ["updateFrame"] }).pipe(retry({ delay: POLL_MS }));
    // A frame that is announced while another is on its way is asked for straight afterwards.
    const subscription = merge(frames, timer(0, POLL_MS))
      .pipe(throttle(showNext, { trailing: true }))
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
