import type { Pose } from "dsshost/contracts";
import { Matrix4, Quaternion, Vector3 } from "three";
import type { Moment } from "./timeline.js";
import type { Entity, Frame } from "./types.js";

const STRIDE = 8;
const UNIT = new Vector3(1, 1, 1);
const [position, nextPosition] = [new Vector3(), new Vector3()];
const [turn, nextTurn] = [new Quaternion(), new Quaternion()];

export const vectorOf = ({ X, Y, Z }: Pose["Position"]): Vector3 => new Vector3(X, Y, Z);
export const plainVector = ({ x, y, z }: Vector3): Pose["Position"] => ({ X: x, Y: y, Z: z });
export const plainTurn = ({ x, y, z, w }: Quaternion): Pose["Orientation"] => ({ X: x, Y: y, Z: z, W: w });

export function matrixOf({ Position, Orientation: { X, Y, Z, W } }: Pose, scale = UNIT): Matrix4 {
  return new Matrix4().compose(vectorOf(Position), new Quaternion(X, Y, Z, W), scale);
}

export class PartPose {
  readonly position = new Vector3(NaN, NaN, NaN);
  readonly turn = new Quaternion();
  readonly matrix = new Matrix4();

  /** The rotation about Y, from facing -Z. It is taken from the X axis, which pitching does not change. */
  get heading(): number {
    const { elements } = this.matrix;
    return Math.atan2(-elements[2], elements[0]);
  }
}

/** The interpolated pose of each part at the displayed time. */
export class PartPoses {
  private readonly byId = new Map<number, PartPose>();
  private readonly offsets = new WeakMap<Frame, Map<number, number>>();

  ofPart(id: number): PartPose | undefined {
    return this.byId.get(id);
  }

  of(entity: Entity | undefined): PartPose | undefined {
    return entity?.Parts[0] && this.byId.get(entity.Parts[0].Id);
  }

  /** Returns true if anything has moved. The `newest` frame decides which parts exist, as it does for the geometry. */
  update({ from, to, share }: Moment<Frame>, newest: Frame): boolean {
    const [before, after, present] = [this.offsetsOf(from), this.offsetsOf(to), this.offsetsOf(newest)];
    let hasMoved = false;
    for (const id of this.byId.keys()) if (!present.has(id)) hasMoved = this.byId.delete(id);
    for (const [id, latest] of present) {
      const [start, end] = [before.get(id), after.get(id)];
      const [poses, at] = end === undefined ? [newest.Poses, latest] : [to.Poses, end];
      position.fromArray(poses, at);
      turn.fromArray(poses, at + 3);
      if (start !== undefined && end !== undefined && share < 1) {
        position.lerp(nextPosition.fromArray(from.Poses, start), 1 - share);
        if (!turn.equals(nextTurn.fromArray(from.Poses, start + 3))) turn.slerp(nextTurn, 1 - share);
      }
      let place = this.byId.get(id);
      if (!place) this.byId.set(id, (place = new PartPose()));
      if (place.position.equals(position) && place.turn.equals(turn)) continue;
      place.matrix.compose(place.position.copy(position), place.turn.copy(turn), UNIT);
      hasMoved = true;
    }
    return hasMoved;
  }

  private offsetsOf(frame: Frame): Map<number, number> {
    let offsets = this.offsets.get(frame);
    if (offsets) return offsets;
    this.offsets.set(frame, (offsets = new Map<number, number>()));
    for (let at = 0; at < frame.Poses.length; at += STRIDE) offsets.set(frame.Poses[at]!, at + 1);
    return offsets;
  }
}
