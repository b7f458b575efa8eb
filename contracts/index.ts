export { ArticulatedArm } from "./articulated-arm.js";
export { Battery } from "./battery.js";
export { Brick, Device } from "./brick.js";
export { ContactSensor, ContactSensorArray } from "./contact-sensors.js";
export { ActuatorCoordination } from "./coordination.js";
export { Drive } from "./drive.js";
export { Encoder } from "./encoder.js";
export { ExtendedBrick } from "./extended-brick.js";
export { GameController } from "./game-controller.js";
export { LaserRangeFinder } from "./laser-range-finder.js";
export { Motor } from "./motor.js";
export { Odometry } from "./odometry.js";
export { AnalogSensor, AnalogSensorArray, Infrared, InfraredSensorArray, Sonar, SonarSensorArray } from "./sensors.js";
export { WebCam } from "./webcam.js";

export {
  AxisAngle,
  ColorValue,
  EntityJointConnector,
  Joint,
  JointDriveProperties,
  JointLimitProperties,
  JointProperties,
  Pose,
  Quaternion,
  SpringProperties,
  Vector2,
  Vector3,
  Vector4,
} from "./physical-model.js";
export {
  BoxShape,
  CapsuleShape,
  ConvexMeshShape,
  HeightFieldShape,
  MassDensity,
  MaterialProperties,
  ShapeState,
  SphereShape,
  TriangleMeshShape,
  WheelShape,
} from "./shapes.js";

export { SwerveDrive } from "./swerve.js";
export { ChassisSpeeds, Pose2d, SwerveModuleState, Translation2d, Translation3d } from "./swerve-geometry.js";
export { Flight, FlightEnd, Intake, Shooter, Target } from "./swerve-scoring.js";
