/** The sky, the light and the ground. They follow the camera's target, and scale with its distance. */
import {
  type MeshLambertMaterial,
  type PerspectiveCamera,
  DirectionalLight,
  Fog,
  Group,
  HemisphereLight,
  Matrix4,
  Mesh,
  PlaneGeometry,
  Vector3,
} from "three";
import { groundMaterial, paintOf } from "./materials.js";
import { matrixOf, type PartPoses } from "./part-poses.js";
import type { Entity, Shape } from "./types.js";

const THEMES = {
  light: { sky: 0xedf1f7, ground: 0xd9dee6, skyLight: 2.05, sunLight: 1.7 },
  dark: { sky: 0x131720, ground: 0x2c3340, skyLight: 1.6, sunLight: 1.9 },
};
const TO_SUN = new Vector3(-0.45, 1, 0.6).normalize();
const SUN_FRAME = new Matrix4().lookAt(TO_SUN, new Vector3(), new Vector3(0, 1, 0));
const TO_SUN_FRAME = SUN_FRAME.clone().invert();
const SHADOW_PIXELS = 2048;

interface Ground {
  readonly part: number;
  readonly shape: Shape;
  readonly mesh: Mesh<PlaneGeometry, MeshLambertMaterial>;
}

export class SceneEnvironment extends Group {
  readonly fog = new Fog(0);
  readonly sun = new DirectionalLight(0xfff6ea);
  private readonly sky = new HemisphereLight(0xf2f6ff, 0xa5a19d);
  private readonly square = new PlaneGeometry(1, 1, 8, 8).rotateX(-Math.PI / 2);
  private grounds: Ground[] = [];

  constructor(private readonly poses: PartPoses) {
    super();
    this.sun.shadow.mapSize.setScalar(SHADOW_PIXELS);
    this.sun.shadow.radius = 2;
    this.add(this.sun, this.sun.target, this.sky);
  }

  show(entities: Iterable<Entity>, isShown: (shape: Shape) => boolean): void {
    const old = new Map(this.grounds.map(({ shape, mesh }) => [shape, mesh]));
    const parts = [...entities].flatMap(({ Parts }) => Parts);
    this.grounds = parts.flatMap(({ Id, Shapes }) =>
      Shapes.filter((shape) => shape.Kind === "Plane" && isShown(shape)).map((shape) => {
        const mesh = old.get(shape) ?? new Mesh(this.square, groundMaterial());
        old.delete(shape);
        this.add(Object.assign(mesh, { receiveShadow: true, matrixAutoUpdate: false }));
        return { part: Id, shape, mesh };
      }),
    );
    for (const mesh of old.values()) mesh.removeFromParent().material.dispose();
  }

  update(camera: PerspectiveCamera, target: Vector3, isDark: boolean): void {
    const theme = THEMES[isDark ? "dark" : "light"];
    const distance = camera.position.distanceTo(target);
    this.fog.color.set(theme.sky);
    this.fog.near = 12 + 2 * distance;
    this.fog.far = 70 + 10 * distance;
    this.sky.intensity = theme.skyLight;
    this.sun.intensity = theme.sunLight;
    this.aimSun(target, distance);
    for (const ground of this.grounds) {
      ground.mesh.material.color = paintOf(ground.shape, theme.ground);
      this.spread(ground, camera.position);
    }
  }

  release(): void {
    this.show([], () => false);
    this.square.dispose();
    this.sun.dispose();
  }

  /** The shadow map grows in stages and moves by whole pixels, or its edges would crawl. */
  private aimSun(target: Vector3, distance: number): void {
    const reach = 1.5 ** Math.ceil(Math.log(4 + 1.4 * distance) / Math.log(1.5));
    const pixel = (2 * reach) / SHADOW_PIXELS;
    const { position, shadow, target: aim } = this.sun;
    aim.position.copy(target).applyMatrix4(TO_SUN_FRAME).divideScalar(pixel).round();
    aim.position.multiplyScalar(pixel).applyMatrix4(SUN_FRAME);
    position.copy(aim.position).addScaledVector(TO_SUN, 3 * reach);
    Object.assign(shadow.camera, { left: -reach, right: reach, top: reach, bottom: -reach, near: 0, far: 6 * reach });
    shadow.camera.updateProjectionMatrix();
    shadow.normalBias = 2.5 * pixel;
  }

  /** The ground extends only as far as the fog, since a grid many kilometres wide would shimmer. */
  private spread({ part, shape, mesh }: Ground, eye: Vector3): void {
    const place = this.poses.ofPart(part);
    mesh.visible = place !== undefined;
    if (!place) return;
    const frame = place.matrix.clone().multiply(matrixOf(shape.Pose));
    const centre = eye.clone().applyMatrix4(frame.clone().invert());
    const half = new Vector3(shape.Size.X / 2, 0, shape.Size.Z / 2);
    const corner = (way: number): Vector3 =>
      centre
        .clone()
        .addScalar(2 * way * this.fog.far)
        .clamp(half.clone().negate(), half);
    const [low, high] = [corner(-1), corner(1)];
    const patch = new Matrix4().makeScale(high.x - low.x, 1, high.z - low.z).setPosition(low.lerp(high, 0.5));
    mesh.matrix.multiplyMatrices(frame, patch);
    mesh.matrixWorldNeedsUpdate = true;
  }
}
