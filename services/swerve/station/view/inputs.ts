/** Merges the keyboard and a gamepad into one `DriverInput`. */
import type { Action } from "../contract.js";

/** Each axis from -1 to 1. */
export interface DriverInput {
  readonly ahead: number;
  readonly left: number;
  readonly turn: number;
  readonly collect: boolean;
  readonly aim: boolean;
}

export const IDLE: DriverInput = { ahead: 0, left: 0, turn: 0, collect: false, aim: false };
export const isIdle = (driverInput: DriverInput): boolean => !Object.values(driverInput).some(Boolean);

const DEAD_ZONE = 0.12;
/** Keys are named by physical position, so that they are the same cluster on any layout. */
const HELD_KEYS = {
  ahead: ["KeyW", "ArrowUp"],
  back: ["KeyS", "ArrowDown"],
  left: ["KeyA", "ArrowLeft"],
  right: ["KeyD", "ArrowRight"],
  turnLeft: ["KeyQ"],
  turnRight: ["KeyE"],
  collect: ["KeyC"],
  aim: ["KeyR"],
};
const ACTION_KEYS: Partial<Record<string, Action>> = { KeyF: "Shoot", Space: "EmergencyStop", Escape: "Stop" };
/** In the standard layout: A and B, and the two shoulder buttons. */
const ACTION_BUTTONS = [
  [0, "Shoot"],
  [1, "EmergencyStop"],
] as const;
const [COLLECT_BUTTON, AIM_BUTTON] = [4, 5];

const isTyping = ({ target }: KeyboardEvent): boolean =>
  target instanceof Element && target.closest("input, select, textarea, dialog") !== null;

export function followKeys(act: (action: Action) => void, signal: AbortSignal): () => DriverInput {
  const down = new Set<string>();
  function onDown(event: KeyboardEvent): void {
    // macOS reports no release of a key while Command is down.
    if (event.metaKey || event.ctrlKey || event.altKey) return down.clear();
    const action = ACTION_KEYS[event.code];
    if (isTyping(event) || !(action ?? Object.values(HELD_KEYS).flat().includes(event.code))) return;
    event.preventDefault();
    if (event.repeat) return;
    if (action) act(action);
    else down.add(event.code);
  }
  function onUp(event: KeyboardEvent): void {
    // Space would press the button that has the focus, which may be Release.
    if (event.code === "Space" && !isTyping(event)) event.preventDefault();
    down.delete(event.code);
  }
  addEventListener("keydown", onDown, { signal });
  addEventListener("keyup", onUp, { signal });
  for (const type of ["blur", "contextmenu"]) addEventListener(type, () => down.clear(), { signal });

  const held = (name: keyof typeof HELD_KEYS) => Number(HELD_KEYS[name].some((code) => down.has(code)));
  return () => ({
    ahead: held("ahead") - held("back"),
    left: held("left") - held("right"),
    turn: held("turnLeft") - held("turnRight"),
    collect: held("collect") > 0,
    aim: held("aim") > 0,
  });
}

/** Some browsers offer gamepads only to secure pages. */
export const gamepadInUse = (): Gamepad | undefined =>
  navigator.getGamepads?.().find((pad) => pad?.connected) ?? undefined;

/** A gamepad is ignored until it has been seen at rest. Its buttons trigger their actions when it is polled. */
export function followGamepad(act: (action: Action) => void): () => DriverInput {
  let restedPad: string | undefined;
  let wasPressed: boolean[] = [];
  return () => {
    const pad = gamepadInUse();
    const axis = (index: number) => {
      const value = pad?.axes[index] ?? 0;
      return -Math.sign(value) * Math.min(1, Math.max(0, Math.abs(value) - DEAD_ZONE) / (1 - DEAD_ZONE)) || 0;
    };
    const pressed = pad?.buttons.map((button) => button.pressed) ?? [];
    for (const [index, action] of ACTION_BUTTONS) if (pressed[index] && !wasPressed[index]) act(action);
    wasPressed = pressed;
    const [collect = false, aim = false] = [pressed[COLLECT_BUTTON], pressed[AIM_BUTTON]];
    const driverInput = { ahead: axis(1), left: axis(0), turn: axis(2), collect, aim };
    if (isIdle(driverInput)) restedPad = pad?.id;
    return restedPad === pad?.id ? driverInput : IDLE;
  };
}
