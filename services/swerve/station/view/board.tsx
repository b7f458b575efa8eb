import type { Pose2d, Translation2d } from "dsshost/contracts";
import type { JSX } from "preact";
import type { Action, StationSnapshot } from "../contract.js";
import { FRAMES, type Driver } from "./driver.js";
import { FieldMap, ShotProfile } from "./field.js";
import { gamepadInUse } from "./inputs.js";

const LEGEND = { truth: "True pose", estimate: "Estimate", odometry: "Odometry alone", measured: "Wheel speeds" };
const CONTROLS = [
  ["Drive", "W A S D", "Left stick"],
  ["Turn", "Q E", "Right stick"],
  ["Collect, aim", "C R", "Shoulders"],
  ["Shoot", "F", "A"],
  ["Emergency stop", "Space", "B"],
] as const;
const OUTCOMES = { Hit: "would hit", Landed: "would land", LeftField: "would leave the field" };

const spaced = (name: string): string => name.replace(/\B[A-Z]/g, (letter) => ` ${letter.toLowerCase()}`);

function Readings({ snapshot: { Drive, Intake, Shooter } }: { snapshot: StationSnapshot }): JSX.Element {
  const { Pose, TruePose, OdometryPose, Speeds } = Drive;
  const error = (pose: Pose2d) =>
    TruePose && `${(100 * Math.hypot(pose.X - TruePose.X, pose.Y - TruePose.Y)).toFixed(1)} cm`;
  const rows = {
    Pose: `${Pose.X.toFixed(2)}, ${Pose.Y.toFixed(2)} m, ${Math.round((Pose.Heading * 180) / Math.PI)}°`,
    Speed: `${Math.hypot(Speeds.Vx, Speeds.Vy).toFixed(2)} m/s`,
    "Estimate off by": error(Pose),
    "Odometry off by": error(OdometryPose),
    Holding: Intake && `${Intake.Count} of ${Intake.Capacity}`,
    Hits: Shooter && `${Shooter.Hits} of ${Shooter.Shots}`,
  };
  return (
    <dl class="card padded readings">
      {Object.entries(rows).map(
        ([name, value]) =>
          value && (
            <div key={name}>
              <dt>{name}</dt>
              <dd>{value}</dd>
            </div>
          ),
      )}
    </dl>
  );
}

function Controls({ driver }: { driver: Driver }): JSX.Element {
  const pad = gamepadInUse();
  return (
    <section class="card padded controls">
      <div class="row">
        <span class="muted grow">Ahead is</span>
        <div class="segments">
          {FRAMES.map((frame) => (
            <button key={frame} aria-pressed={driver.frame === frame} onClick={() => (driver.frame = frame)}>
              {frame}
            </button>
          ))}
        </div>
      </div>
      {CONTROLS.map(([name, keys, buttons]) => (
        <div key={name} class="row" title={pad?.id}>
          <span class="muted grow">{name}</span>
          {(pad ? [buttons] : keys.split(" ")).map((key) => (
            <kbd key={key}>{key}</kbd>
          ))}
        </div>
      ))}
    </section>
  );
}

function Actions({ snapshot: { Drive, Routine }, driver }: { snapshot: StationSnapshot; driver: Driver }): JSX.Element {
  const button = (action: Action, label: string, kind?: string) => (
    <button key={action} class={kind} onClick={() => driver.act(action)}>
      {label}
    </button>
  );
  return (
    <>
      {driver.frame === "Driver" && button("SetDriverForward", "Make this ahead")}
      {Routine &&
        (Routine.Status === "Running"
          ? button("Stop", "Stop routine")
          : button("RunRoutine", "Run routine", "primary"))}
      {Drive.TruePose && button("Reset", "Reset field")}
      {Drive.Mode === "EmergencyStop" && button("Release", "Release")}
      {button("EmergencyStop", "Emergency stop", "danger")}
    </>
  );
}

interface BoardProps {
  readonly snapshot: StationSnapshot;
  readonly trail: readonly Translation2d[];
  /** Undefined for a user who may only watch. */
  readonly driver?: Driver;
  /** The reason why the snapshot is stale. */
  readonly outage: string;
}

export function Board({ snapshot, trail, driver, outage }: BoardProps): JSX.Element {
  const { Drive, Routine, Preview, Field } = snapshot;
  const problem =
    outage || driver?.problem || (Routine?.Status === "Failed" && `The routine failed: ${Routine.Reason}`);
  const routine =
    Routine?.Status === "Running" ? `step ${Routine.Step} of ${Routine.Steps.length}` : Routine?.Status.toLowerCase();
  return (
    <div class={outage ? "station stale" : "station"}>
      <div class="row toolbar">
        <span
          class={`badge mode ${Drive.Mode === "EmergencyStop" ? "bad" : Drive.Mode === "Stopped" ? "plain" : "good"}`}
        >
          {Drive.Mode === "Speeds" ? "Driving" : spaced(Drive.Mode)}
        </span>
        {Routine && <span class="muted routine">Routine {routine}</span>}
        <span class="grow" />
        {driver && <Actions snapshot={snapshot} driver={driver} />}
      </div>
      <figure class="pitch">
        <FieldMap snapshot={snapshot} trail={trail} />
        {problem && (
          <p class="notice bad" role="alert">
            {problem}
          </p>
        )}
        <figcaption>
          {Object.entries(LEGEND).map(([kind, name]) => (
            <span key={kind} class={kind}>
              {name}
            </span>
          ))}
        </figcaption>
      </figure>
      <div class="panels">
        <Readings snapshot={snapshot} />
        {Preview && (
          <section class="card padded shot">
            <p class={Preview.Outcome === "Hit" ? "good" : "muted"}>
              A shot {OUTCOMES[Preview.Outcome]} {Preview.Target} after {Preview.FlightTime.toFixed(2)} s
            </p>
            <ShotProfile flight={Preview} field={Field} />
          </section>
        )}
        {driver && <Controls driver={driver} />}
      </div>
    </div>
  );
}
