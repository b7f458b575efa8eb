/** Axes and frame names. Our Y is up and a robot faces -Z. ROS's Z is up and a robot faces +X. */
import type { RosSource } from "dsshost";
import type { Pose, Pose2d } from "dsshost/contracts";

type Header = ReturnType<RosSource["header"]>;
type Source = Pick<RosSource, "frame" | "entity" | "header">;

export interface RosPose {
  readonly position: { x: number; y: number; z: number };
  readonly orientation: { x: number; y: number; z: number; w: number };
}

/** What every transform topic has in common. */
export const TF = { name: "/tf", type: "tf2_msgs/msg/TFMessage", isDefault: true } as const;

export const radians = (degrees: number): number => (degrees * Math.PI) / 180;

/** ROS refuses a rotation that is not of length 1, and our unset one is all zeros. */
export function rosPose({ Position, Orientation: { X, Y, Z, W } }: Pose): RosPose {
  const size = Math.hypot(X, Y, Z, W);
  return {
    position: { x: -Position.Z, y: -Position.X, z: Position.Y },
    orientation: size > 0 ? { x: -Z / size, y: -X / size, z: Y / size, w: W / size } : { x: 0, y: 0, z: 0, w: 1 },
  };
}

/** A planar pose has ROS's axes already. */
export const planarPose = ({ X, Y, Heading }: Pose2d): RosPose => ({
  position: { x: X, y: Y, z: 0 },
  orientation: { x: 0, y: 0, z: Math.sin(Heading / 2), w: Math.cos(Heading / 2) },
});

export const transform = (header: Header, child_frame_id: string, { position, orientation }: RosPose): object => ({
  header,
  child_frame_id,
  transform: { translation: position, rotation: orientation },
});

/** The services under one path are one robot: /rover/sonar and /rover/odometry share rover/base_link. */
export const robotFrame = ({ frame }: Pick<Source, "frame">, name: "base_link" | "odom"): string =>
  frame.replace(/[^/]*$/, name);

/** Where a sensor sits on its robot. The simulator places a simulated one, and a frame has only one parent. */
export const mounting = (source: Source, pose: Pose, frame = source.frame, time?: Date): object[] =>
  source.entity === undefined
    ? [transform(source.header(time, robotFrame(source, "base_link")), frame, rosPose(pose))]
    : [];

export const tfMessage = (transforms: readonly object[]): object | undefined =>
  transforms.length > 0 ? { transforms } : undefined;
