import { isTyping } from "../../robotics/view/inputs.js";
import type { Session } from "./session.js";
import type { Viewport } from "./viewport.js";

const NUDGE = Math.PI / 12;
const ZOOM = 1.3;

/** Handles the view's shortcuts. `Teleop` handles the driving keys. */
export function followShortcuts(session: Session, viewport: Viewport | undefined, signal: AbortSignal): void {
  const actions: Record<string, () => void> = {
    f: () => session.setFollowing(!session.isFollowing),
    z: () => viewport?.frame(),
    "0": () => viewport?.resetCamera(),
    j: () => viewport?.rig.nudge(-NUDGE, 0),
    l: () => viewport?.rig.nudge(NUDGE, 0),
    i: () => viewport?.rig.nudge(0, -NUDGE / 2),
    k: () => viewport?.rig.nudge(0, NUDGE / 2),
    "+": () => viewport?.rig.nudge(0, 0, 1 / ZOOM),
    "=": () => viewport?.rig.nudge(0, 0, 1 / ZOOM),
    "-": () => viewport?.rig.nudge(0, 0, ZOOM),
    ...(session.isOperator && { p: () => session.togglePause(), ".": () => session.step() }),
  };
  function onKeyDown(event: KeyboardEvent): void {
    const { key, code, ctrlKey, metaKey, altKey } = event;
    // On a French keyboard, the key that drives forward says Z.
    const isDriving = session.driver?.teleop !== undefined && /^Key[WASD]$/.test(code);
    const action = key.length === 1 ? actions[key.toLowerCase()] : undefined;
    if (!action || isTyping(event) || isDriving || ctrlKey || metaKey || altKey) return;
    event.preventDefault();
    action();
  }
  addEventListener("keydown", onKeyDown, { signal });
}
