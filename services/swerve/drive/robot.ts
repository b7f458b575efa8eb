import type { ChassisSpeeds, Pose2d } from "dsshost/contracts";
import type { Body, Entity, Scope } from "dsshost/simulation";
import { gravityOf, poseFromEngine, poseToEngine, speedsOf, toEngine } from "../axes.js";
import { SwerveController } from "../control/controller.js";
import type { SwerveReadings } from "../control/drivetrain.js";
import { place, wrapAngle } from "../control/geometry.js";
import { Chassis } from "../model/chassis.js";
import { BUMPER_TOP, type DriveState } from "./body.js";

/** An arrow is as long as its wheel rolls in this many seconds. */
const ARROW_SECONDS = 0.15;

/** Throws what a robot of these settings would throw. */
export function checkSettings(settings: DriveState): void {
  const chassis = new Chassis(settings.Robot, settings, () => 0);
  new SwerveController(settings, chassis.nominal, chassis.read(0));
}

/** Joins the controller, the drivetrain and the body, at each step of the engine. */
export class SimulatedRobot {
  readonly swerve: SwerveController;
  private readonly chassis: Chassis;
  private readonly body: Body;
  private readings: SwerveReadings;
  private headingBefore = 0;
  private riseBefore = 0;

  constructor(
    private readonly entity: Entity,
    scope: Scope,
    settings: DriveState,
    gaussian: () => number,
  ) {
    this.body = entity.body!;
    this.chassis = new Chassis(settings.Robot, settings, gaussian);
    this.readings = this.chassis.read(entity.world.time);
    this.swerve = new SwerveController(settings, this.chassis.nominal, this.readings);
    this.swerve.setPose(this.pose);
    scope.beforeStep((seconds) => this.push(seconds));
    scope.afterStep((seconds) => this.sense(seconds));
    scope.draw("Swerve modules", () => ({
      kind: "Arrows",
      points: this.arrows(settings),
      color: { X: 1, Y: 0.7, Z: 0.1, W: 1 },
    }));
  }

  get pose(): Pose2d {
    return poseFromEngine(this.body.pose);
  }

  get truth(): { TruePose: Pose2d; TrueSpeeds: ChassisSpeeds; Currents: number[]; Slips: number[] } {
    const { Vz: _, ...TrueSpeeds } = speedsOf(this.body);
    const { modules } = this.chassis;
    const [Currents, Slips] = [modules.map(({ amperes }) => amperes), modules.map(({ slip }) => slip)];
    return { TruePose: this.pose, TrueSpeeds, Currents, Slips };
  }

  standAt(pose: Pose2d): void {
    this.entity.setPose(poseToEngine(pose));
    this.entity.setVelocity({}, {});
    this.chassis.halt();
    this.readings = this.chassis.read(this.readings.time);
    this.swerve.observe(this.readings);
    this.swerve.abandon("the robot was placed elsewhere");
    this.swerve.setPose(pose);
  }

  private push(seconds: number): void {
    const { body, chassis } = this;
    const commands = this.swerve.update(this.readings, seconds);
    const { Vz, ...speeds } = speedsOf(body);
    const gravity = gravityOf(this.entity.world);
    // The normal force is whatever part of gravity did not accelerate the robot downwards.
    const support = Math.max(0, Math.min(gravity, gravity + (Vz - this.riseBefore) / seconds));
    this.riseBefore = Vz;
    this.headingBefore = this.pose.Heading;
    const { Vx, Vy, Omega } = chassis.step(commands, { heading: this.headingBefore, speeds, support }, seconds);
    const { Mass } = chassis.robot;
    body.applyImpulse(toEngine({ X: Vx * Mass, Y: Vy * Mass }));
    body.applyAngularImpulse(toEngine({ X: 0, Y: 0, Z: Omega * chassis.inertia }));
  }

  private sense(seconds: number): void {
    this.chassis.sense(wrapAngle(this.pose.Heading - this.headingBefore), seconds);
    this.readings = this.chassis.read(this.entity.world.time);
    this.swerve.observe(this.readings);
  }

  private arrows({ Modules }: DriveState) {
    const { pose } = this;
    return this.swerve.status.ModuleStates.flatMap(({ Speed, Angle }, i) => {
      const module = { ...place(pose, Modules[i]!), Heading: pose.Heading + Angle };
      const tip = place(module, { X: Speed * ARROW_SECONDS, Y: 0 });
      return [module, tip].map((point) => toEngine({ ...point, Z: BUMPER_TOP + 0.08 }));
    });
  }
}
