import type { VNode } from "preact";
import { useEffect } from "preact/hooks";
import { courseAt } from "./inputs.js";
import { AT_REST, type Teleop } from "./teleop.js";
import "./stick.css";

const STICK_TRAVEL = 66;

/** Its knob shows the course from any input. */
export function Stick({ teleop, disabled }: { teleop: Teleop; disabled: boolean }): VNode {
  function drag(event: PointerEvent): void {
    const stick = event.currentTarget as SVGElement;
    if (event.type === "pointerdown" && event.button === 0 && !disabled) stick.setPointerCapture(event.pointerId);
    if (!stick.hasPointerCapture(event.pointerId)) return;
    const { left, top, width, height } = stick.getBoundingClientRect();
    const deflection = (share: number): number => (200 * share - 100) / STICK_TRAVEL;
    const [x, y] = [(event.clientX - left) / width, (event.clientY - top) / height];
    teleop.hold("stick", courseAt(deflection(x), deflection(y)));
  }
  const release = (): void => teleop.hold("stick", AT_REST);
  // An element that is removed in mid-drag gets no pointer-up event.
  useEffect(() => release, []);
  const { Forward, Left } = teleop.course;
  const reach = -STICK_TRAVEL / Math.max(1, Math.hypot(Forward, Left));
  return (
    <svg
      class="stick"
      viewBox="-100 -100 200 200"
      role="img"
      aria-label="Stick"
      aria-disabled={disabled}
      onPointerDown={drag}
      onPointerMove={drag}
      onPointerUp={release}
      onPointerCancel={release}
      onLostPointerCapture={release}
    >
      <circle class="well" r="99" />
      <path d="M0-88V88M-88 0H88" />
      <circle class="knob" r="28" cx={Left * reach} cy={Forward * reach} />
    </svg>
  );
}
