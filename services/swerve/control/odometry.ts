import type { Pose2d } from "dsshost/contracts";
import { followArc, ORIGIN, wrapAngle } from "./geometry.js";
import type { SwerveKinematics } from "./kinematics.js";

interface ModulePosition {
  /** In metres, rolled since any start. */
  readonly Distance: number;
  readonly Angle: number;
}

/** Dead reckoning: the wheels say how far, and the gyro how much it turned. */
export class Odometry {
  private last: { yaw: number; distances: number[] } | undefined;

  /** `pose` may be set at any time. */
  constructor(
    private readonly kinematics: SwerveKinematics,
    /** Where the wheels and the gyro put the robot. It may be set at any time. */
    public pose: Pose2d = ORIGIN,
  ) {}

  /** The first call only notes where the sensors start. A reading that is not finite is passed over. */
  update(gyroYaw: number, modules: readonly ModulePosition[]): Pose2d {
    const { last } = this;
    const rolled = modules.map(({ Distance, Angle }, i) => ({ Speed: Distance - (last?.distances[i] ?? 0), Angle }));
    const { Vx, Vy } = this.kinematics.toChassisSpeeds(rolled);
    if (!Number.isFinite(Vx + Vy + gyroYaw)) return this.pose;
    this.last = { yaw: gyroYaw, distances: modules.map(({ Distance }) => Distance) };
    if (last) this.pose = followArc(this.pose, { Vx, Vy, Omega: wrapAngle(gyroYaw - last.yaw) }, 1);
    return this.pose;
  }
}
