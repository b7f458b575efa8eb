/** The field from above, in metres: X to the right and Y up. */
import type { Translation2d, Translation3d } from "dsshost/contracts";
import type { JSX } from "preact";
import type { StationSnapshot } from "../contract.js";
import { at, Outline, Robot, through } from "./robot.js";

const MARGIN = 0.3;
const BARE_FIELD = { X: 16.5, Y: 8.2 };

type Field = NonNullable<StationSnapshot["Field"]>;

function Piece({ field, type, scale = 1 }: { field: Field; type: string; scale?: number }): JSX.Element {
  const { Shape, Width = 0.2, Color } = field.PieceTypes.find(({ Name }) => Name === type) ?? {};
  const half = (Width * scale) / 2;
  if (Shape === "Box")
    return <rect class="piece" x={-half} y={-half} width={2 * half} height={2 * half} fill={Color} />;
  return <circle class="piece" r={half} fill={Color} />;
}

function Scenery({ field, own }: { field: Field; own?: Translation2d }): JSX.Element {
  const others = field.Obstacles.filter(({ Pose }) => !own || Math.hypot(Pose.X - own.X, Pose.Y - own.Y) > 0.05);
  return (
    <g>
      {others.map(({ Pose, Size, IsRound, Color }, i) =>
        IsRound ? (
          <circle key={i} transform={at(Pose)} r={Size.X / 2} fill={Color} />
        ) : (
          <rect
            key={i}
            transform={at(Pose)}
            x={-Size.X / 2}
            y={-Size.Y / 2}
            width={Size.X}
            height={Size.Y}
            fill={Color}
          />
        ),
      )}
    </g>
  );
}

function Targets({ field }: { field: Field }): JSX.Element {
  return (
    <g>
      {field.Targets.map(({ Name, Position, Tolerance: { X, Y } }) => (
        <g key={Name} transform={at(Position)}>
          <rect class="target" x={-X} y={-Y} width={2 * X} height={2 * Y} rx={0.05} />
          <text class="score" transform="scale(.01 -.01)">
            {field.Scores.find(({ Target }) => Target === Name)?.Hits}
          </text>
        </g>
      ))}
    </g>
  );
}

function Path({ flight, kind }: { flight: NonNullable<StationSnapshot["Preview"]>; kind: string }): JSX.Element {
  return (
    <g class={`flight ${kind} ${flight.Outcome === "Hit" ? "hits" : "misses"}`}>
      <polyline points={through(flight.Trajectory)} />
      <circle transform={at(flight.Position)} r={0.07} />
    </g>
  );
}

export function FieldMap({
  snapshot,
  trail,
}: {
  snapshot: StationSnapshot;
  trail: readonly Translation2d[];
}): JSX.Element {
  const { Drive: drive, Field: field, Preview, Intake } = snapshot;
  const { X: length, Y: width } = field?.Size ?? BARE_FIELD;
  const lines = (count: number, line: (at: number) => string) =>
    Array.from({ length: count }, (_, i) => line(i + 1)).join("");
  return (
    <svg
      class="map"
      role="img"
      aria-label="The field from above"
      viewBox={[-MARGIN, -width - MARGIN, length + 2 * MARGIN, width + 2 * MARGIN].join(" ")}
    >
      <g transform="scale(1 -1)">
        <rect class="carpet" width={length} height={width} />
        {field && <Scenery field={field} own={drive.TruePose} />}
        <path class="grid" d={lines(length, (x) => `M${x} 0V${width}`) + lines(width, (y) => `M0 ${y}H${length}`)} />
        <polyline class="trail" points={through(trail)} />
        {field?.Pieces.map(({ Id, Type, Pose }) => (
          <g key={Id} transform={at(Pose)}>
            <Piece field={field} type={Type} />
          </g>
        ))}
        {drive.Goal && <Outline drive={drive} pose={drive.Goal} kind="goal" />}
        <Outline drive={drive} pose={drive.OdometryPose} kind="odometry" />
        <Outline drive={drive} pose={drive.Pose} kind="estimate" />
        {Preview && Intake?.Count !== 0 && <Path flight={Preview} kind="preview" />}
        <Robot snapshot={snapshot} />
        {field?.Projectiles.map(({ Type, Position, Flight }) => (
          <g key={Flight.Id} class="projectile">
            <Path flight={Flight} kind="flown" />
            <g transform={at(Position)}>
              <Piece field={field} type={Type} scale={1 + Math.min(Position.Z, 6) / 4} />
            </g>
          </g>
        ))}
        {field && <Targets field={field} />}
      </g>
    </svg>
  );
}

/** A shot from the side, with the targets that lie in its plane. */
export function ShotProfile({
  flight,
  field,
}: {
  flight: NonNullable<StationSnapshot["Preview"]>;
  field?: Field;
}): JSX.Element {
  const [from, to] = [flight.Trajectory[0] ?? flight.Position, flight.Position];
  const bearing = Math.atan2(to.Y - from.Y, to.X - from.X);
  const [cos, sin] = [Math.cos(bearing), Math.sin(bearing)];
  const side = ({ X, Y, Z }: Translation3d) => ({ X: (X - from.X) * cos + (Y - from.Y) * sin, Y: Z, Z: 0 });
  const inPlane = (field?.Targets ?? []).filter(
    ({ Position: { X, Y }, Tolerance }) =>
      Math.abs((Y - from.Y) * cos - (X - from.X) * sin) <= Math.hypot(Tolerance.X, Tolerance.Y),
  );
  const Trajectory = flight.Trajectory.map(side);
  const length = Math.max(7, side(to).X + 1);
  const height = Math.max(3, ...Trajectory.map(({ Y }) => Y + 0.3));
  return (
    <svg
      class="profile"
      role="img"
      aria-label="The shot from the side"
      viewBox={`-.3 ${-height} ${length} ${height + 0.15}`}
    >
      <g transform="scale(1 -1)">
        <path class="ground" d={`M-.3 0H${length}`} />
        {inPlane.map(({ Name, Position, Tolerance: { X, Z } }) => (
          <rect key={Name} class="target" transform={at(side(Position))} x={-X} y={-Z} width={2 * X} height={2 * Z} />
        ))}
        <Path flight={{ ...flight, Trajectory, Position: side(to) }} kind="flown" />
      </g>
    </svg>
  );
}
