import type { ChassisSpeeds, Pose2d, SwerveModuleState } from "dsshost/contracts";
import type { SwerveRequest } from "./controller.js";
import type { SwerveReadings } from "./drivetrain.js";
import { PoseEstimator } from "./estimator.js";
import { ORIGIN, wrapAngle } from "./geometry.js";
import type { SwerveKinematics } from "./kinematics.js";
import { Odometry } from "./odometry.js";

/** The drive's estimate of its pose and velocity. */
export class Localizer {
  private readonly odometry: Odometry;
  private estimator: PoseEstimator;
  /**
   * The driver's forward, as an odometry heading. Vision does not correct it, so a correction cannot swing the
   * controls.
   */
  private driverZero = 0;

  constructor(
    private readonly kinematics: SwerveKinematics,
    private readonly wheelRadius: number,
    private readonly deviations: Pose2d,
    public readings: SwerveReadings,
  ) {
    this.odometry = new Odometry(kinematics);
    this.estimator = new PoseEstimator(ORIGIN, deviations);
    this.update(readings);
  }

  get pose(): Pose2d {
    return this.estimator.pose;
  }

  get moduleStates(): SwerveModuleState[] {
    return this.readings.modules.map((one) => ({
      Speed: one.wheelSpeed * this.wheelRadius,
      Angle: wrapAngle(one.angle),
    }));
  }

  get speeds(): ChassisSpeeds {
    return this.kinematics.toChassisSpeeds(this.moduleStates);
  }

  /** The driver's forward, as a heading of the pose estimate. */
  get driverForward(): number {
    return wrapAngle(this.driverZero + this.pose.Heading - this.odometry.pose.Heading);
  }

  set driverForward(heading: number) {
    this.driverZero = heading - this.pose.Heading + this.odometry.pose.Heading;
  }

  get status(): Omit<SwerveRequest<"report">, "Mode" | "ModuleTargets"> {
    return {
      Time: this.readings.time,
      Pose: this.pose,
      OdometryPose: this.odometry.pose,
      Speeds: this.speeds,
      GyroYaw: this.readings.gyroYaw,
      DriverForward: this.driverForward,
      ModuleStates: this.moduleStates,
    };
  }

  update(readings: SwerveReadings): void {
    const positions = readings.modules.map((one) => ({
      Distance: one.wheelAngle * this.wheelRadius,
      Angle: one.angle,
    }));
    this.estimator.addOdometry(readings.time, this.odometry.update(readings.gyroYaw, positions));
    this.readings = readings;
  }

  /** The driver's forward stays the same heading of the field. */
  setPose(pose: Pose2d): void {
    const { driverForward } = this;
    this.odometry.pose = { ...pose, Heading: wrapAngle(pose.Heading) };
    this.estimator = new PoseEstimator(this.odometry.pose, this.deviations);
    this.estimator.addOdometry(this.readings.time, this.odometry.pose);
    this.driverForward = driverForward;
  }

  addVision({ Pose, Deviations, Time = this.readings.time, Latency }: SwerveRequest<"addVisionMeasurement">): boolean {
    return this.estimator.addVision(Time - Latency, Pose, Deviations);
  }
}
