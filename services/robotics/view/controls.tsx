import type { VNode } from "preact";
import { useEffect, useReducer } from "preact/hooks";
import { AT_REST, isSame, type Course, type Teleop } from "./teleop.js";
import "./controls.css";

const DIRECTIONS = [
  { name: "Forward", place: "ahead", course: { Forward: 1, Left: 0 } },
  { name: "Turn left", place: "left", course: { Forward: 0, Left: 1 } },
  { name: "Turn right", place: "right", course: { Forward: 0, Left: -1 } },
  { name: "Backward", place: "back", course: { Forward: -1, Left: 0 } },
];

/** Re-renders the component whenever the controller changes. */
export function useTeleop(teleop: Teleop): void {
  const [, redraw] = useReducer<number, void>((count) => count + 1, 0);
  useEffect(() => teleop.listen(redraw), [teleop]);
}

const leansTo = (course: Course, way: Course): boolean => course.Forward * way.Forward + course.Left * way.Left > 0;

/** Sticky buttons, which also light up for the other inputs. */
export function ButtonPad({ teleop }: { teleop: Teleop }): VNode {
  useTeleop(teleop);
  return (
    <div class="button-pad" role="group" aria-label="Direction">
      {DIRECTIONS.map(({ name, place, course }) => {
        const isDown = isSame(teleop.courseOf("button"), course);
        return (
          <button
            key={name}
            class={`${place} ${leansTo(teleop.course, course) ? "primary" : ""}`}
            aria-label={name}
            title={name}
            aria-pressed={isDown}
            onClick={() => teleop.hold("button", isDown ? AT_REST : course)}
          >
            <svg class="icon" viewBox="0 0 16 16" aria-hidden="true">
              <path d="M8 13V3M3.5 7.5 8 3l4.5 4.5" />
            </svg>
          </button>
        );
      })}
      <button class="stop primary danger" onClick={() => teleop.stop()}>
        Stop
      </button>
    </div>
  );
}

export const KeyHelp = (): VNode => (
  <p class="muted key-help">Hold the arrow keys or WASD to drive. Space stops. A button stays down until you stop.</p>
);

export const Problem = ({ text }: { text: string }): VNode | null =>
  text === "" ? null : (
    <p class="notice bad" role="alert">
      {text}
    </p>
  );
