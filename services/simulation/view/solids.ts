/**
 * Draws the entities' shapes. Shapes of one geometry are instanced in one draw call, and the geometry is freed with the
 * last.
 */
import {
  Box3,
  BoxGeometry,
  BufferGeometry,
  CapsuleGeometry,
  CylinderGeometry,
  Float32BufferAttribute,
  Group,
  InstancedMesh,
  Matrix4,
  Ray,
  SphereGeometry,
  Vector3,
  type Material,
  type Raycaster,
} from "three";
import { paintOf, solidMaterial } from "./materials.js";
import { matrixOf, vectorOf, type PartPoses } from "./part-poses.js";
import type { Entity, Shape } from "./types.js";

interface Solid {
  readonly entity: Entity;
  readonly part: number;
  readonly shape: Shape;
  /** Shapes with the same key share a geometry and a material. */
  readonly key: string | Shape;
  readonly local: Matrix4;
}

interface Batch {
  mesh: InstancedMesh<BufferGeometry, Material>;
  solids: readonly Solid[];
}

const SENSOR_OPACITY = 0.25;
const NOWHERE = new Matrix4().makeScale(0, 0, 0);
const matrix = new Matrix4();

const opacityOf = ({ Color, IsSensor }: Shape): number =>
  Math.max(1, Math.round(20 * Math.min(Color.W, IsSensor ? SENSOR_OPACITY : 1))) / 20;

function scaleOf({ Kind, Size, Radius }: Shape): Vector3 {
  if (Kind === "Box") return vectorOf(Size);
  if (Kind === "Cylinder") return new Vector3(Radius, Size.Y, Radius);
  return new Vector3().setScalar(Kind === "Sphere" || Kind === "Capsule" ? Radius : 1);
}

function geometryOf({ Kind, Size, Radius, Vertices = [], Indices = [] }: Shape): BufferGeometry {
  if (Kind === "Box") return new BoxGeometry();
  if (Kind === "Sphere") return new SphereGeometry(1, 28, 18);
  if (Kind === "Cylinder") return new CylinderGeometry(1, 1, 1, 48);
  if (Kind === "Capsule") return new CapsuleGeometry(1, Size.Y / Radius, 8, 24);
  const mesh = new BufferGeometry().setAttribute("position", new Float32BufferAttribute(Vertices, 3)).setIndex(Indices);
  mesh.computeVertexNormals();
  return mesh;
}

function solidOf(entity: Entity, part: number, shape: Shape): Solid {
  const { Kind, Size, Radius, Vertices } = shape;
  const proportion = Kind === "Capsule" ? (Size.Y / Radius).toPrecision(3) : "";
  const key = Vertices ? shape : `${Kind} ${proportion} ${opacityOf(shape)}`;
  return { entity, part, shape, key, local: matrixOf(shape.Pose, scaleOf(shape)) };
}

export class Solids extends Group {
  private readonly batches = new Map<Solid["key"], Batch>();
  private readonly known = new WeakMap<Entity, Solid[]>();

  private cut = new Set<Solid>();

  constructor(private readonly poses: PartPoses) {
    super();
  }

  show(entities: Iterable<Entity>, isShown: (shape: Shape) => boolean): void {
    const wanted = new Map<Solid["key"], Solid[]>();
    for (const solid of [...entities].flatMap((entity) => this.solidsOf(entity))) {
      if (!isShown(solid.shape)) continue;
      if (!wanted.get(solid.key)?.push(solid)) wanted.set(solid.key, [solid]);
    }
    for (const [key, { mesh }] of this.batches) {
      if (wanted.has(key)) continue;
      this.batches.delete(key);
      mesh.removeFromParent();
      for (const each of [mesh, mesh.geometry, mesh.material]) each.dispose();
    }
    for (const [key, solids] of wanted) {
      const mesh = this.meshFor(solids, this.batches.get(key)?.mesh);
      this.batches.set(key, { mesh, solids });
      mesh.count = solids.length;
      solids.forEach(({ shape }, at) => mesh.setColorAt(at, paintOf(shape)));
      mesh.instanceColor!.needsUpdate = true;
    }
    this.place();
  }

  place(): void {
    for (const { mesh, solids } of this.batches.values()) {
      solids.forEach((solid, at) => {
        const place = this.cut.has(solid) ? undefined : this.poses.ofPart(solid.part);
        mesh.setMatrixAt(at, place ? matrix.multiplyMatrices(place.matrix, solid.local) : NOWHERE);
      });
      mesh.instanceMatrix.needsUpdate = true;
      mesh.boundingSphere = null;
    }
  }

  /** Leaves out the static shapes, such as walls, that a line of sight passes through. */
  cutAway(sight: { eye: Vector3; target: Vector3; spared: readonly Entity[] } | undefined): void {
    const cut = new Set<Solid>();
    for (const { mesh, solids } of this.batches.values()) {
      if (!sight || solids[0]!.shape.Kind === "TriangleMesh") continue;
      for (const solid of solids) {
        const place = solid.entity.Motion === "static" && this.poses.ofPart(solid.part);
        if (!place || sight.spared.includes(solid.entity)) continue;
        matrix.multiplyMatrices(place.matrix, solid.local).invert();
        const [from, to] = [sight.eye.clone().applyMatrix4(matrix), sight.target.clone().applyMatrix4(matrix)];
        const hit = new Ray(from).lookAt(to).intersectBox(mesh.geometry.boundingBox!, new Vector3());
        if (hit && hit.distanceTo(from) < to.distanceTo(from)) cut.add(solid);
      }
    }
    if (cut.size === this.cut.size && [...cut].every((solid) => this.cut.has(solid))) return;
    this.cut = cut;
    this.place();
  }

  /** Returns the nearest hit along a ray. Transparent shapes and sensors count only if nothing is behind them. */
  pick(ray: Raycaster): { entity: Entity; point: Vector3 } | undefined {
    const hits = [...this.batches.values()].flatMap(({ mesh, solids }) =>
      ray.intersectObject(mesh).map(({ instanceId = 0, distance, point }) => {
        return { entity: solids[instanceId]!.entity, point, distance, isClear: mesh.material.transparent };
      }),
    );
    return hits.sort((a, b) => Number(a.isClear) - Number(b.isClear) || a.distance - b.distance)[0];
  }

  /** The bounding box of the entities' drawn shapes. `toFrame` transforms from the world to the box's frame. */
  boundsOf(entities: readonly Entity[], toFrame = new Matrix4()): Box3 {
    const [bounds, box] = [new Box3(), new Box3()];
    for (const { key, part, local } of entities.flatMap((entity) => this.solidsOf(entity))) {
      const [geometry, place] = [this.batches.get(key)?.mesh.geometry, this.poses.ofPart(part)];
      if (!geometry || !place) continue;
      matrix.multiplyMatrices(toFrame, place.matrix).multiply(local);
      bounds.union(box.copy(geometry.boundingBox!).applyMatrix4(matrix));
    }
    return bounds;
  }

  private solidsOf(entity: Entity): Solid[] {
    let solids = this.known.get(entity);
    if (solids) return solids;
    solids = entity.Parts.flatMap(({ Id, Shapes }) =>
      Shapes.filter(({ Kind }) => Kind !== "Plane").map((shape) => solidOf(entity, Id, shape)),
    );
    this.known.set(entity, solids);
    return solids;
  }

  private meshFor(solids: readonly Solid[], old: Batch["mesh"] | undefined): Batch["mesh"] {
    const room = 2 ** Math.ceil(Math.log2(solids.length));
    if (old && old.instanceMatrix.count >= room && old.instanceMatrix.count <= 4 * room) return old;
    old?.removeFromParent().dispose();
    const { shape } = solids[0]!;
    const material = old?.material ?? solidMaterial(shape.Kind, opacityOf(shape));
    const mesh = new InstancedMesh(old?.geometry ?? geometryOf(shape), material, room);
    if (!old) mesh.geometry.computeBoundingBox();
    mesh.frustumCulled = false;
    mesh.castShadow = !material.transparent;
    mesh.receiveShadow = true;
    this.add(mesh);
    return mesh;
  }
}
