import { isTyping } from "../../robotics/view/inputs.js";
import type { Session } from "./session.js";
import type { Stage } from "./stage.js";

const NUDGE = Math.PI / 12;
const ZOOM = 1.3;

/** Handles the view's shortcuts. `Teleop` handles the driving keys. */
export function followShortcuts(session: Session, stage: Stage | undefined, signal: AbortSignal): void {
  const actions: Record<string, () => void> = {
    f: () => session.setFollowing(!session.isFollowing),
    z: () => stage?.frame(),
    "0": () => stage?.resetCamera(),
    j: () => stage?.rig.nudge(-NUDGE, 0),
    l: () => stage?.rig.nudge(NUDGE, 0),
    i: () => stage?.rig.nudge(0, -NUDGE / 2),
    k: () => stage?.rig.nudge(0, NUDGE / 2),
    "+": () => stage?.rig.nudge(0, 0, 1 / ZOOM),
    "=": () => stage?.rig.nudge(0, 0, 1 / ZOOM),
    "-": () => stage?.rig.nudge(0, 0, ZOOM),
    ...(session.isOperator && { p: () => session.togglePause(), ".": () => session.step() }),
  };
  function onKeyDown(event: KeyboardEvent): void {
    const { key, code, ctrlKey, metaKey, altKey } = event;
    // On a French keyboard, the key that drives forward says Z.
    const isDriving = session.driver?.pilot !== undefined && /^Key[WASD]$/.test(code);
    const action = key.length === 1 ? actions[key.toLowerCase()] : undefined;
    if (!action || isTyping(event) || isDriving || ctrlKey || metaKey || altKey) return;
    event.preventDefault();
    action();
  }
  addEventListener("keydown", onKeyDown, { signal });
}
