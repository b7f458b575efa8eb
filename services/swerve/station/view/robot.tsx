import type { Pose2d } from "dsshost/contracts";
import type { JSX } from "preact";
import type { StationSnapshot } from "../contract.js";

/** An arrow is as long as its wheel rolls in this many seconds. */
const ARROW_SECONDS = 0.22;

export const at = ({ X, Y, Heading = 0 }: Omit<Pose2d, "Heading"> & { Heading?: number }): string =>
  `translate(${X} ${Y}) rotate(${(Heading * 180) / Math.PI})`;

export const through = (points: readonly { X: number; Y: number }[]): string =>
  points.map(({ X, Y }) => `${X.toFixed(3)},${Y.toFixed(3)}`).join(" ");

function Arrow({ speed, kind }: { speed: number; kind: string }): JSX.Element | null {
  if (Math.abs(speed) < 0.05) return null;
  const tip = speed * ARROW_SECONDS;
  const neck = tip - Math.sign(tip) * Math.min(0.1, Math.abs(tip));
  return <path class={kind} d={`M0 0H${tip}M${neck} .06L${tip} 0L${neck} -.06`} />;
}

/** A robot's outline, with a notch where its front is. */
export function Outline({
  drive,
  pose,
  kind,
}: {
  drive: StationSnapshot["Drive"];
  pose: Pose2d;
  kind: string;
}): JSX.Element {
  const [x, y] = [drive.Length / 2 + 0.05, drive.Width / 2 + 0.05];
  return <path class={kind} transform={at(pose)} d={`M${-x} ${-y}H${x}V-.12L${x + 0.14} 0L${x} .12V${y}H${-x}Z`} />;
}

export function Robot({ snapshot: { Drive, Intake, Field } }: { snapshot: StationSnapshot }): JSX.Element {
  const { Length, Width, Modules, ModuleStates, ModuleTargets } = Drive;
  const color = Field?.PieceTypes.find(({ Name }) => Name === Intake?.PieceType)?.Color;
  const held = Math.min(Intake?.Count ?? 0, 3);
  const box = (inset: number) => ({
    x: inset - Length / 2,
    y: inset - Width / 2,
    width: Length - 2 * inset,
    height: Width - 2 * inset,
  });
  return (
    <g class="robot" transform={at(Drive.TruePose ?? Drive.Pose)}>
      {Intake && <polygon class={Intake.IsRunning ? "reach running" : "reach"} points={through(Intake.Reach)} />}
      <rect class="bumpers" {...box(0)} rx={0.07} />
      <rect class="deck" {...box(0.05)} rx={0.03} />
      <path class="nose" d={`M${Length / 2 - 0.18} .08l.09 -.08l-.09 -.08`} />
      {Array.from({ length: held }, (_, i) => (
        <circle key={i} cx={0.09 - 0.15 * i} r={0.065} fill={color} />
      ))}
      {Modules.map((module, i) => (
        <g key={i}>
          <g transform={at({ ...module, Heading: ModuleTargets[i]?.Angle })}>
            <Arrow kind="wanted" speed={ModuleTargets[i]?.Speed ?? 0} />
          </g>
          <g transform={at({ ...module, Heading: ModuleStates[i]?.Angle })}>
            <rect class="wheel" x={-0.06} y={-0.028} width={0.12} height={0.056} rx={0.02} />
            <Arrow kind="measured" speed={ModuleStates[i]?.Speed ?? 0} />
          </g>
        </g>
      ))}
    </g>
  );
}
