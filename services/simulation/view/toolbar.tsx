import type { ComponentChildren, VNode } from "preact";
import { useRef } from "preact/hooks";
import { plainVector } from "./part-poses.js";
import type { Session } from "./session.js";
import type { Viewport } from "./viewport.js";
import type { Frame } from "./types.js";

const TIME_SCALES = [0.01, 0.1, 0.25, 0.5, 1, 2, 5, 10];
const ICONS = {
  pause: "M5.5 3v10M10.5 3v10",
  run: "M4.5 3v10l8.5-5z",
  step: "M3.5 3.5v9l6-4.5zM12.5 3v10",
  frame: "M2.5 6V2.5H6M10 2.5h3.5V6M13.5 10v3.5H10M6 13.5H2.5V10",
  home: "M2.5 8 8 2.5 13.5 8M4 6.5v7h8v-7",
  close: "M4 4l8 8M12 4l-8 8",
};

export const Icon = ({ name }: { name: keyof typeof ICONS }): VNode => (
  <svg class="icon" viewBox="0 0 16 16" aria-hidden="true">
    <path d={ICONS[name]} />
  </svg>
);

interface ToolProps {
  readonly label: string;
  readonly shortcut: string;
  readonly onClick: () => void;
  readonly children: ComponentChildren;
}

const Tool = ({ label, shortcut, onClick, children }: ToolProps): VNode => (
  <button
    class="tool"
    aria-label={label}
    aria-keyshortcuts={shortcut}
    title={`${label} (${shortcut})`}
    {...{ onClick }}
  >
    {children}
  </button>
);

export interface Props {
  readonly session: Session;
  readonly viewport: Viewport | undefined;
}

function Transport({ session, frame: { Pause, TimeScale } }: { session: Session; frame: Frame }): VNode {
  const scales = [...new Set([...TIME_SCALES, TimeScale])].sort((a, b) => a - b);
  return (
    <>
      <Tool label={Pause ? "Run" : "Pause"} shortcut="P" onClick={() => session.togglePause()}>
        <Icon name={Pause ? "run" : "pause"} />
      </Tool>
      <Tool label="Step" shortcut="." onClick={() => session.step()}>
        <Icon name="step" />
      </Tool>
      {/* Its value is set only when the scale changes, so that redraws leave a choice that is being made alone. */}
      <select
        aria-label="Time scale"
        onChange={({ currentTarget: { value } }) => session.attempt(session.engine.configure({ TimeScale: +value }))}
        ref={(select) => {
          if (!select || select.dataset.shown === String(TimeScale)) return;
          select.value = select.dataset.shown = String(TimeScale);
        }}
      >
        {scales.map((scale) => (
          <option key={scale} value={scale}>
            {scale}×
          </option>
        ))}
      </select>
    </>
  );
}

function Save({ session, viewport }: Props): VNode {
  const dialog = useRef<HTMLDialogElement>(null);
  async function save(): Promise<{ File: string }> {
    const { engine } = session;
    if (viewport) {
      const { camera, target } = viewport.rig;
      await engine.updateCameraView({ EyePosition: plainVector(camera.position), LookAtPoint: plainVector(target) });
    }
    return engine.saveScene({});
  }
  return (
    <>
      <button onClick={() => dialog.current?.showModal()}>Save scene</button>
      <dialog ref={dialog} class="confirm" aria-label="Save the scene?">
        <form method="dialog">
          <h2>Save the scene?</h2>
          <p>The world as it is now, with this camera, replaces the saved scene. The next run starts from it.</p>
          <div class="row">
            <button>Cancel</button>
            <button class="primary" onClick={() => session.attempt(save(), ({ File }) => `Saved to ${File}`)}>
              Save
            </button>
          </div>
        </form>
      </dialog>
    </>
  );
}

function Camera({ session, viewport }: { session: Session; viewport: Viewport }): VNode {
  const { isFollowing, subject } = session;
  return (
    <div class="row">
      <div class="segments" role="group" aria-label="Camera">
        <button aria-pressed={!isFollowing} onClick={() => session.setFollowing(false)}>
          Orbit
        </button>
        <button
          aria-pressed={isFollowing}
          aria-keyshortcuts="F"
          title={subject ? `Follow ${subject.Name} (F)` : "Select an entity to follow"}
          disabled={!subject}
          onClick={() => session.setFollowing(true)}
        >
          Follow
        </button>
      </div>
      <Tool
        label={session.selected ? "Zoom to the selection" : "Zoom to all"}
        shortcut="Z"
        onClick={() => viewport.frame()}
      >
        <Icon name="frame" />
      </Tool>
      <Tool label="The scene's camera" shortcut="0" onClick={() => viewport.resetCamera()}>
        <Icon name="home" />
      </Tool>
    </div>
  );
}

export function Toolbar({ session, viewport }: Props): VNode {
  const { frame } = session.feed;
  return (
    <header>
      <div class="row">
        {frame && session.isOperator && <Transport session={session} frame={frame} />}
        <span class="world-time" role="timer" aria-label="Simulated time">
          {frame?.Time.toFixed(frame.Pause || frame.TimeScale < 1 ? 2 : 1) ?? "–"} s
        </span>
        {frame && !session.isOperator && frame.TimeScale !== 1 && <span class="chip">{frame.TimeScale}×</span>}
        {frame?.Pause && <span class="badge warn">Paused</span>}
      </div>
      {viewport && <Camera session={session} viewport={viewport} />}
      {session.isOperator && <Save session={session} viewport={viewport} />}
    </header>
  );
}

export const Layers = ({ session }: { session: Session }): VNode => (
  <div class="layers" role="group" aria-label="Show">
    {[...session.layers].map(([layer, isShown]) => (
      <button key={layer} aria-pressed={isShown} onClick={() => session.setLayer(layer, !isShown)}>
        <span class="clipped">{layer}</span>
      </button>
    ))}
  </div>
);
