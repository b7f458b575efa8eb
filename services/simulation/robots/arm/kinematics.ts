/** Inverse kinematics by damped least squares: finds joint positions that bring an arm's end to a pose. */
import type { Pose, Quaternion, Vector3 } from "dsshost/contracts";
import { IDENTITY, pose, quat, vec } from "../../math.js";

/** A joint at its current position. A chain's axes share one frame, and are ordered from base to end. */
export interface Axis {
  readonly slides: boolean;
  readonly point: Vector3;
  /** Of length one. */
  readonly direction: Vector3;
  readonly position: number;
  readonly lower: number;
  readonly upper: number;
}

export interface Goal {
  readonly Position: Vector3;
  /** If omitted, any orientation is accepted. */
  readonly Orientation?: Quaternion;
}

export interface Solution {
  readonly positions: readonly number[];
  /** The remaining error in metres, with each radian counted as `REACH`. */
  readonly miss: number;
}

export const TOLERANCE = 0.001;
const REACH = 0.2;
const STARTS = 16;
const ROUNDS = 60;
const GOLDEN_RATIO = 1.618_033_988_75;

const parts = ({ X, Y, Z }: Vector3): number[] => [X, Y, Z];
const dot = (a: readonly number[], b: readonly number[]): number => a.reduce((sum, each, at) => sum + each * b[at]!, 0);
const within = (value: number, { lower, upper }: Axis): number => Math.min(upper, Math.max(lower, value));

/** Gauss-Jordan without pivoting, which a positive definite matrix does not need. */
function solveLinear(matrix: readonly number[][], right: readonly number[]): number[] {
  let rows = matrix.map((row, at) => [...row, right[at]!]);
  for (let at = 0; at < rows.length; at++) {
    const pivot = rows[at]!.map((value) => value / rows[at]![at]!);
    rows = rows.map((row, other) => (other === at ? pivot : row.map((value, i) => value - row[at]! * pivot[i]!)));
  }
  return rows.map((row) => row.at(-1)!);
}

/** Computes the end's error and the Jacobian at these joint positions. */
function linearise(axes: readonly Axis[], end: Pose, goal: Goal, positions: readonly number[]) {
  let moved = IDENTITY;
  const lines = axes.map(({ slides, point, direction, position }, at) => {
    const line = { slides, point: pose.apply(moved, point), direction: quat.rotate(moved.Orientation, direction) };
    const change = positions[at]! - position;
    const Orientation = quat.about(direction, slides ? 0 : change);
    const Position = slides ? vec.scale(direction, change) : vec.sub(point, quat.rotate(Orientation, point));
    moved = pose.compose(moved, { Position, Orientation });
    return line;
  });
  const reached = pose.compose(moved, end);
  const weight = goal.Orientation ? REACH : 0;
  const turn = quat.multiply(goal.Orientation ?? reached.Orientation, quat.invert(reached.Orientation));
  return {
    error: [vec.sub(goal.Position, reached.Position), vec.scale(turn, (turn.W < 0 ? -2 : 2) * weight)].flatMap(parts),
    effects: lines.map(({ slides, point, direction }) =>
      slides
        ? [...parts(direction), 0, 0, 0]
        : [vec.cross(direction, vec.sub(reached.Position, point)), vec.scale(direction, weight)].flatMap(parts),
    ),
  };
}

function descend(axes: readonly Axis[], end: Pose, goal: Goal, start: readonly number[]): Solution {
  let positions = start;
  for (let round = 0; ; round++) {
    const { error, effects } = linearise(axes, end, goal, positions);
    const miss = Math.hypot(...error);
    if (miss < TOLERANCE / 20 || round === ROUNDS) return { positions, miss };
    const damping = miss * miss + 1e-6;
    const normal = effects.map((a, i) => effects.map((b, j) => dot(a, b) + (i === j ? damping : 0)));
    const steps = solveLinear(
      normal,
      effects.map((effect) => dot(effect, error)),
    );
    positions = positions.map((position, at) => within(position + steps[at]!, axes[at]!));
  }
}

/**
 * Starts from the current positions, so that the arm moves little, then retries from farther off. Returns the best
 * solution.
 */
export function reach(axes: readonly Axis[], end: Pose, goal: Goal): Solution {
  let best: Solution | undefined;
  for (let attempt = 0; attempt < STARTS && !(best && best.miss <= TOLERANCE); attempt++) {
    const scatter = (at: number): number => ((attempt * (at + 1) ** 2 * GOLDEN_RATIO) % 1) * 2 - 1;
    const start = axes.map((axis, at) => within(axis.position + Math.min(attempt / 2, Math.PI) * scatter(at), axis));
    const found = descend(axes, end, goal, start);
    if (!best || found.miss < best.miss) best = found;
  }
  return best!;
}
