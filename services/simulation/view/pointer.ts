/** A click selects. Dragging the selected entity moves it level, or up and down with Shift. Other drags orbit. */
import { Plane, Vector3, type Quaternion } from "three";
import { plainTurn, plainVector } from "./part-poses.js";
import type { Session } from "./session.js";
import type { Viewport } from "./viewport.js";
import type { Entity } from "./types.js";

const CLICK_PIXELS = 5;
const SEND_MS = 30;
/** The drag limit, as a multiple of the camera's distance. Near the horizon one pixel spans a huge distance. */
const MAX_DRAG_DISTANCE = 4;

interface Drag {
  readonly entity: Entity;
  /** The grabbed point, and the offset from there to the entity's origin. */
  readonly grip: Vector3;
  readonly offset: Vector3;
  readonly turn: Quaternion;
  isHeld: boolean;
}

/** Sends the pose until the drag ends, even while the pointer is still, or the entity would fall. */
async function carry({ engine }: Session, drag: Drag, signal: AbortSignal): Promise<void> {
  const { Name, Motion } = drag.entity;
  for (let isLast = false; !isLast && !signal.aborted;) {
    isLast = !drag.isHeld;
    const Pose = { Position: plainVector(drag.grip.clone().add(drag.offset)), Orientation: plainTurn(drag.turn) };
    await Promise.all([
      engine.setPose({ Name, Pose }),
      Motion === "dynamic" && engine.setVelocity({ Name, Velocity: {}, AngularVelocity: {} }),
      new Promise((resolve) => setTimeout(resolve, SEND_MS)),
    ]);
  }
}

export function followPointer(session: Session, viewport: Viewport, canvas: HTMLElement, signal: AbortSignal): void {
  const { controls, camera } = viewport.rig;
  let press: { readonly x: number; readonly y: number; readonly id: number; hasMoved: boolean } | undefined;
  let drag: Drag | undefined;

  function gripAt(event: PointerEvent): Drag | undefined {
    const { selected: entity, poses, feed } = session;
    const place = poses.of(entity);
    if (!entity || !place || !session.mayDrag(entity)) return undefined;
    const hit = viewport.solids.pick(viewport.rayThrough(event));
    if (!hit || !feed.ancestryOf(hit.entity.Name).includes(entity)) return undefined;
    const offset = place.position.clone().sub(hit.point);
    return { entity, grip: hit.point, offset, turn: place.turn.clone(), isHeld: true };
  }

  function pull({ grip }: Drag, event: PointerEvent): void {
    const normal = event.shiftKey ? camera.position.clone().sub(grip).setY(0).normalize() : new Vector3(0, 1, 0);
    const plane = new Plane().setFromNormalAndCoplanarPoint(normal, grip);
    const point = viewport.rayThrough(event).ray.intersectPlane(plane, new Vector3());
    if (!point || point.distanceTo(grip) > MAX_DRAG_DISTANCE * camera.position.distanceTo(controls.target)) return;
    if (event.shiftKey) grip.y = point.y;
    else grip.copy(point);
  }

  function onDown(event: PointerEvent): void {
    // A second finger makes it a pinch.
    if (!event.isPrimary) return void (press && !drag && (press.hasMoved = true));
    if (event.button !== 0) return;
    press = { x: event.clientX, y: event.clientY, id: event.pointerId, hasMoved: false };
    drag = gripAt(event);
    if (!drag) return;
    controls.enabled = false;
    canvas.setPointerCapture(event.pointerId);
  }

  function onMove(event: PointerEvent): void {
    if (event.buttons === 0) canvas.classList.toggle("movable", gripAt(event) !== undefined);
    if (press?.id !== event.pointerId) return;
    const hadMoved = press.hasMoved;
    press.hasMoved ||= Math.hypot(event.clientX - press.x, event.clientY - press.y) > CLICK_PIXELS;
    if (!drag || !press.hasMoved) return;
    pull(drag, event);
    if (!hadMoved) session.attempt(carry(session, drag, signal));
  }

  function onUp(event: PointerEvent): void {
    if (press?.id !== event.pointerId) return;
    if (!press.hasMoved && event.type === "pointerup") {
      const hit = viewport.solids.pick(viewport.rayThrough(event));
      session.select(session.feed.ancestryOf(hit?.entity.Name).at(-1)?.Name);
    }
    if (drag) drag.isHeld = false;
    press = drag = undefined;
    controls.enabled = true;
  }

  // Capturing runs this listener before those of the orbit controls.
  canvas.addEventListener("pointerdown", onDown, { signal, capture: true });
  canvas.addEventListener("pointermove", onMove, { signal });
  canvas.addEventListener("pointerup", onUp, { signal });
  canvas.addEventListener("pointercancel", onUp, { signal });
}
