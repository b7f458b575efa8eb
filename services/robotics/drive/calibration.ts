/** Converts between power and speed, by linear interpolation of the calibration points. */
import { Fault, type StateOf } from "dsshost";
import type { Drive } from "dsshost/contracts";

export type DriveState = StateOf<typeof Drive>;
/** The part of a drive's or a brick's state by which moves are planned. */
export type Geometry = Pick<DriveState, "DistanceBetweenWheels" | "Calibration">;
type Curve = (readonly [x: number, y: number])[];

/** How far each wheel rolls while the robot turns on the spot. */
export const arcOf = (degrees: number, { DistanceBetweenWheels }: Geometry): number =>
  (degrees * Math.PI * DistanceBetweenWheels) / 360;

/** Interpolates the curve at `x`. Returns undefined beyond the last point. */
function read(curve: Curve, x: number): number | undefined {
  let [x0, y0] = [0, 0];
  for (const [x1, y1] of curve) {
    if (x <= x1) return x1 === x0 ? y1 : y0 + ((y1 - y0) * (x - x0)) / (x1 - x0);
    [x0, y0] = [x1, y1];
  }
  return undefined;
}

function pointsOf({ Calibration = [] }: Geometry, lack: string): NonNullable<DriveState["Calibration"]> {
  if (Calibration.length > 0) return Calibration.toSorted((a, b) => a.Power - b.Power);
  throw new Fault("ActionNotSupported", `This drive ${lack}, so it needs a Calibration table in its state`);
}

const refuse = (reason: string): Fault => new Fault("MessageNotSupported", reason);

/** The wheels' speed in m/s, straight ahead or turning on the spot. */
export function speedAt(state: Geometry, power: number, turning: boolean): number {
  const points = pointsOf(state, "has no encoders");
  const curve: Curve = points.map(({ Power, Speed, TurnRate }) => [
    Power,
    turning && TurnRate !== undefined ? arcOf(TurnRate, state) : Speed,
  ]);
  const speed = read(curve, power);
  if (speed === undefined) throw refuse(`Power: the Calibration table ends at ${points.at(-1)!.Power}, not ${power}`);
  if (speed === 0) throw refuse(`Power: by the Calibration table, the robot does not move at ${power}`);
  return speed;
}

export function powerFor(state: DriveState, speed: number, field: string): number {
  const curve: Curve = pointsOf(state, "cannot measure its speed").map(({ Power, Speed }) => [Speed, Power]);
  if (speed === 0) return 0;
  const power = read(curve, Math.abs(speed));
  if (power !== undefined) return Math.sign(speed) * power;
  throw refuse(`${field}: expected at most ${Math.max(...curve.map(([top]) => top))} m/s either way, but got ${speed}`);
}
