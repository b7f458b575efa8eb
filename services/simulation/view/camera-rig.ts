import { Box3, MathUtils, PerspectiveCamera, Sphere, Spherical, Vector3 } from "three";
import { OrbitControls } from "three/addons/controls/OrbitControls.js";
import { vectorOf } from "./part-poses.js";
import type { Frame } from "./types.js";

const UP = new Vector3(0, 1, 0);
/** In seconds. */
const LAG = { glide: 0.18, swing: 0.35 };
/** From straight above, in radians. */
const CHASE_TILT = 1.12;

export interface Subject {
  readonly centre: Vector3;
  readonly radius: number;
  /** Set for a robot, so that the camera stays behind it. */
  readonly heading: number | undefined;
}

const shortest = (angle: number): number => Math.atan2(Math.sin(angle), Math.cos(angle));
const easing = (seconds: number, lag: number): number => 1 - Math.exp(-seconds / lag);

/** A camera that the user orbits, pans and zooms, and that may follow something meanwhile. */
export class CameraRig {
  readonly camera = new PerspectiveCamera();
  readonly controls: OrbitControls;
  /** The position that the camera is easing to, relative to its target. */
  private goal: Spherical | undefined;
  private followed: { heading: number } | undefined;
  private fieldOfView = 45;
  private readonly shown = { eye: new Vector3(), target: new Vector3() };

  constructor(canvas: HTMLElement) {
    this.controls = new OrbitControls(this.camera, canvas);
    Object.assign(this.controls, { minDistance: 0.1, maxDistance: 2000, screenSpacePanning: false });
    this.controls.addEventListener("start", () => (this.goal = undefined));
  }

  get target(): Vector3 {
    return this.controls.target;
  }

  lookAs({ EyePosition, LookAtPoint, FieldOfView }: Frame["Camera"]): void {
    this.target.copy(vectorOf(LookAtPoint));
    this.camera.position.copy(vectorOf(EyePosition));
    // A scene that was saved without a camera has zeros here.
    if (this.camera.position.distanceTo(this.target) < 0.01) this.camera.position.add(new Vector3(3, 2.5, 4));
    this.fieldOfView = FieldOfView > 0.1 && FieldOfView < 2.5 ? MathUtils.radToDeg(FieldOfView) : 45;
    this.goal = undefined;
    this.resize(this.camera.aspect);
  }

  /** A narrow screen sees as much from side to side as one of 3 by 2. */
  resize(aspect: number): void {
    const half = Math.tan(MathUtils.degToRad(this.fieldOfView / 2)) * Math.max(1, 1.5 / aspect);
    Object.assign(this.camera, { aspect, fov: MathUtils.radToDeg(2 * Math.atan(half)) });
  }

  frame(bounds: Box3): void {
    if (bounds.isEmpty()) return;
    const { center, radius } = bounds.getBoundingSphere(new Sphere());
    this.camera.position.add(center).sub(this.target);
    this.target.copy(center);
    const { phi, theta } = this.offset();
    this.goal = new Spherical((1.2 * radius) / Math.sin(MathUtils.degToRad(this.fieldOfView / 2)), phi, theta);
  }

  /** Orbits by `round` and `down` radians, and zooms out by the factor `outwards`. */
  nudge(round: number, down: number, outwards = 1): void {
    const { radius, phi, theta } = this.goal ?? this.offset();
    const { minDistance, maxDistance } = this.controls;
    const distance = MathUtils.clamp(radius * outwards, minDistance, maxDistance);
    this.goal = new Spherical(distance, MathUtils.clamp(phi + down, 0.02, Math.PI - 0.02), theta + round);
  }

  /** Stops following, so that the camera eases in to the next subject. */
  stopFollowing(): void {
    this.followed = undefined;
  }

  accepts(point: Vector3): boolean {
    const { x, y, z } = point.clone().project(this.camera);
    return Math.max(Math.abs(x), Math.abs(y)) < 0.9 && Math.abs(z) < 1;
  }

  /** Returns true if the camera has moved. */
  update(seconds: number, subject: Subject | undefined): boolean {
    const { camera, controls, target, shown } = this;
    controls.enablePan = !subject;
    if (subject) this.follow(seconds, subject);
    else this.stopFollowing();
    this.glide(seconds);
    controls.update();
    const distance = camera.position.distanceTo(target);
    Object.assign(camera, { near: distance / 100, far: 200 + 30 * distance });
    camera.updateProjectionMatrix();
    if (shown.eye.distanceTo(camera.position) + shown.target.distanceTo(target) < distance / 5000) return false;
    shown.eye.copy(camera.position);
    shown.target.copy(target);
    return true;
  }

  private offset(): Spherical {
    return new Spherical().setFromVector3(this.camera.position.clone().sub(this.target));
  }

  private follow(seconds: number, { centre, radius, heading }: Subject): void {
    if (!this.followed) {
      this.followed = { heading: heading ?? 0 };
      this.goal = new Spherical(Math.max(0.6, 8 * radius), CHASE_TILT, heading ?? this.offset().theta);
    }
    const swing = shortest((heading ?? 0) - this.followed.heading) * easing(seconds, LAG.swing);
    this.followed.heading += swing;
    if (this.goal) this.goal.theta += swing;
    const offset = this.camera.position.clone().sub(this.target).applyAxisAngle(UP, swing);
    this.target.lerp(centre, easing(seconds, LAG.glide));
    this.camera.position.addVectors(this.target, offset);
  }

  private glide(seconds: number): void {
    if (!this.goal) return;
    const { radius, phi, theta } = this.offset();
    const left = [this.goal.radius / radius - 1, this.goal.phi - phi, shortest(this.goal.theta - theta)] as const;
    const share = easing(seconds, LAG.glide);
    this.camera.position
      .setFromSphericalCoords(radius * (1 + share * left[0]), phi + share * left[1], theta + share * left[2])
      .add(this.target);
    if (Math.hypot(...left) < 0.002) this.goal = undefined;
  }
}
