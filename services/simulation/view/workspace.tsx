import type { VNode } from "preact";
import { useCallback, useEffect, useRef } from "preact/hooks";
import { Stick } from "../../robotics/view/stick.js";
import { EntityList } from "./entity-list.js";
import { Inspector } from "./inspector.js";
import type { Session } from "./session.js";
import { Icon, Layers, Toolbar, type Props } from "./toolbar.js";

const NO_WEBGL =
  "This browser offers no WebGL 2, so the world cannot be drawn. Turn on hardware acceleration in its settings, or " +
  "use another browser. The list and the controls work without it.";

function Driving({ session: { robot, drives, driver, isOperator, feed } }: { session: Session }): VNode | null {
  if (!isOperator || drives.paths.size === 0) return null;
  if (!robot) return <p class="hint">Select a robot to drive it.</p>;
  const name = <strong class="clipped">{robot.Name}</strong>;
  if (driver?.refusal) {
    return (
      <p class="hint">
        {name} cannot be driven from here: {driver.refusal}
      </p>
    );
  }
  if (!driver?.teleop) return null;
  return (
    <>
      <p class="hint">
        Drive {name} with
        <span class="for-keys">
          <kbd>W</kbd> <kbd>A</kbd> <kbd>S</kbd> <kbd>D</kbd> or the arrows
        </span>
        <span class="for-touch">the stick</span>
        {feed.frame?.Pause && "once the world runs"}
      </p>
      <Stick key={driver.path} teleop={driver.teleop} disabled={false} />
    </>
  );
}

function Messages({ session }: { session: Session }): VNode {
  const { outcome, feed, driver } = session;
  const problem = feed.problem || driver?.teleop?.problem;
  return (
    <div class="messages">
      {problem && (
        <p class="notice bad" role="alert">
          {problem}
        </p>
      )}
      {outcome && (
        <p class={`notice row ${outcome.isBad ? "bad" : "good"}`} role={outcome.isBad ? "alert" : "status"}>
          <span class="grow">{outcome.text}</span>
          <button class="quiet" aria-label="Dismiss" onClick={() => session.attempt(Promise.resolve())}>
            <Icon name="close" />
          </button>
        </p>
      )}
    </div>
  );
}

/** On a button, Space presses the button, and must not also stop the robot. */
function keepSpace(event: KeyboardEvent): void {
  if (event.code === "Space" && event.target instanceof HTMLButtonElement) event.stopPropagation();
}

export function Workspace(props: Props & { canvas: HTMLCanvasElement; isLost: boolean }): VNode {
  const { session, viewport, canvas, isLost } = props;
  const { selected, feed } = session;
  const holder = useRef<HTMLDivElement>(null);
  const container = useRef<HTMLDivElement>(null);
  useEffect(() => void (viewport && holder.current!.append(canvas)), []);
  const focusViewport = useCallback(() => container.current!.focus({ preventScroll: true }), []);
  const isEmpty = feed.frame !== undefined && feed.entities.size === 0;
  const notice = !viewport ? NO_WEBGL : isLost ? "The browser has taken the graphics card away. Waiting for it…" : "";
  return (
    <section
      class="card simulation"
      onKeyDown={keepSpace}
      onKeyUp={keepSpace}
      // After a click, the keys are for driving again.
      onClick={({ target, detail }) =>
        detail > 0 && (target as Element).closest(".tool, .segments, .layers") && focusViewport()
      }
    >
      <Toolbar session={session} viewport={viewport} />
      <div ref={container} class="viewport" role="group" aria-label="The world" tabIndex={0}>
        <div ref={holder} class="picture" />
        {(notice || isEmpty) && (
          <p class="blank" role="status">
            {notice || "The world is empty. Load a manifest with a scene, or insert an entity on the Overview tab."}
          </p>
        )}
        {viewport && <Layers session={session} />}
        <Messages session={session} />
        <Driving session={session} />
      </div>
      <aside>
        <EntityList session={session} onPick={focusViewport} />
        {selected && <Inspector session={session} entity={selected} />}
      </aside>
    </section>
  );
}
