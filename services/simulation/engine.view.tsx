import type { ViewContext } from "dsshost/client";
import { render } from "preact";
import { followShortcuts } from "./view/keys.js";
import { followPointer } from "./view/pointer.js";
import { Session } from "./view/session.js";
import { Viewport } from "./view/viewport.js";
import { Workspace } from "./view/workspace.js";
import "./engine.view.css";

/** Figures that change faster than this cannot be read. */
const PANELS_MS = 100;

export default function mount(element: HTMLElement, context: ViewContext): () => void {
  const { signal } = context;
  const canvas = document.createElement("canvas");
  const session = new Session(context, drawPanels);
  const viewport = Viewport.open(session, canvas, signal);
  let [isLost, paintedAt, panelsAt] = [false, 0, 0];

  function drawPanels(): void {
    if (!signal.aborted) render(<Workspace {...{ session, viewport, canvas, isLost }} />, element);
  }

  function paint(now: number): void {
    if (signal.aborted) return;
    requestAnimationFrame(paint);
    const hasMoved = session.advance();
    viewport?.draw((now - paintedAt) / 1000, hasMoved);
    paintedAt = now;
    if (now - panelsAt < PANELS_MS) return;
    panelsAt = now;
    drawPanels();
  }

  canvas.addEventListener("webglcontextlost", () => (isLost = true), { signal });
  canvas.addEventListener("webglcontextrestored", () => (isLost = false), { signal });
  if (viewport) followPointer(session, viewport, canvas, signal);
  followShortcuts(session, viewport, signal);
  session.start(signal);
  drawPanels();
  requestAnimationFrame(paint);
  return () => render(null, element);
}
