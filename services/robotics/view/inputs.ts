/** Feeds the keyboard and a gamepad to a `Teleop`. */
import { AT_REST, isSame, type Course, type Teleop } from "./teleop.js";

const POLL_MS = 30;
const DEAD_ZONE = 0.15;
/** The right-hand button of the four, in the standard layout. */
const STOP_BUTTON = 1;

/** Keys are named by physical position, so that WASD is the same cluster on any layout. */
const KEYS = {
  ahead: ["ArrowUp", "KeyW"],
  back: ["ArrowDown", "KeyS"],
  left: ["ArrowLeft", "KeyA"],
  right: ["ArrowRight", "KeyD"],
};

export const isTyping = ({ target }: KeyboardEvent): boolean =>
  target instanceof Element && target.closest("input:not([type=checkbox]), select, textarea, dialog") !== null;

export function followKeys(teleop: Teleop, signal: AbortSignal): void {
  const down = new Set<string>();
  const isDown = (codes: string[]): number => Number(codes.some((code) => down.has(code)));
  const update = (): void =>
    teleop.hold("keys", {
      Forward: isDown(KEYS.ahead) - isDown(KEYS.back),
      Left: isDown(KEYS.left) - isDown(KEYS.right),
    });
  const releaseAll = (): void => {
    down.clear();
    update();
  };

  function onDown(event: KeyboardEvent): void {
    // macOS reports no release of a key while Command is down.
    if (event.metaKey || event.ctrlKey || event.altKey) return releaseAll();
    if (isTyping(event)) return event.code === "Escape" ? teleop.release() : undefined;
    const isStop = event.code === "Space" || event.code === "Escape";
    if (!isStop && !Object.values(KEYS).flat().includes(event.code)) return;
    event.preventDefault();
    if (event.repeat) return;
    if (isStop) return teleop.stop();
    down.add(event.code);
    update();
  }

  function onUp(event: KeyboardEvent): void {
    // Space would press the button that has the focus, which may be Forward.
    if (event.code === "Space" && !isTyping(event)) event.preventDefault();
    if (down.delete(event.code)) update();
  }

  addEventListener("keydown", onDown, { signal });
  addEventListener("keyup", onUp, { signal });
  addEventListener("blur", releaseAll, { signal });
  addEventListener("contextmenu", releaseAll, { signal });
}

/**
 * Converts a stick's deflection, right and down, to a course. Steps of 5 % keep jitter from flooding the connection.
 */
export function courseAt(x: number, y: number): Course {
  const axis = (value: number): number => {
    const beyond = Math.min(1, Math.max(0, Math.abs(value) - DEAD_ZONE) / (1 - DEAD_ZONE));
    return (-Math.sign(value) * Math.round(beyond * 20)) / 20 + 0;
  };
  return { Forward: axis(y), Left: axis(x) };
}

/** Polls the gamepad, and passes its name to `onName`. A gamepad is ignored until its stick has been seen at rest. */
export function followGamepad(teleop: Teleop, signal: AbortSignal, onName: (name: string) => void): void {
  let [name, wasCentred, wasStopping] = ["", false, false];
  const timer = setInterval(() => {
    // Some browsers offer gamepads only to secure pages.
    const pad = navigator.getGamepads?.().find((each) => each?.connected);
    if ((pad?.id ?? "") !== name) {
      wasCentred = false;
      onName((name = pad?.id ?? ""));
    }
    const course = courseAt(pad?.axes[0] ?? 0, pad?.axes[1] ?? 0);
    wasCentred ||= isSame(course, AT_REST);
    teleop.hold("gamepad", wasCentred && !document.hidden ? course : AT_REST);
    const isStopping = pad?.buttons[STOP_BUTTON]?.pressed ?? false;
    if (isStopping && !wasStopping) teleop.stop();
    wasStopping = isStopping;
  }, POLL_MS);
  signal.addEventListener("abort", () => clearInterval(timer));
}
