/** A link's <visual> and <collision> elements as shapes. */
import type { Vector3, Vector4 } from "dsshost/contracts";
import { reasonOf } from "../checks.js";
import { vec } from "../math.js";
import { shape } from "../scene/build.js";
import { packMesh } from "../scene/meshes.js";
import type { ShapeSpec } from "../scene/schema.js";
import { numbers, originOf } from "./attributes.js";
import { childNamed, childrenNamed, problemAt, required, UrdfError, type Element, type Problem } from "./document.js";
import { MAX_FILE_TRIANGLES, type Surface } from "./mesh/collada.js";
import { readSurfaces } from "./mesh/read.js";
import { hullPoints, simplified } from "./mesh/simplify.js";
import type { UrdfLink } from "./model.js";
import type { FileFinder } from "./packages.js";

/** The triangles that a robot is drawn with are shared among its visual meshes. */
const DRAWN_TRIANGLES = 200_000;
const MAX_ROBOT_TRIANGLES = 10 * MAX_FILE_TRIANGLES;
const MAX_SHAPES = 5000;
/** The least size that the engine takes, in metres. Descriptions use smaller shapes as markers. */
const MIN_SIZE = 0.0001;

/** Scales along ROS's axes, and gives the corners in the engine's. */
function converted({ corners }: Surface, [x = 1, y = 1, z = 1]: number[]): Float32Array {
  const result = new Float32Array(corners.length);
  // A mirroring scale would turn the triangles inside out, so their order is reversed too.
  const mirrors = x * y * z < 0;
  for (let from = 0; from < corners.length; from += 3) {
    const to = mirrors ? corners.length - 3 - from : from;
    result[to] = -corners[from + 1]! * y;
    result[to + 1] = corners[from + 2]! * z;
    result[to + 2] = -corners[from]! * x;
  }
  return result;
}

function primitive(form: Element): ShapeSpec {
  const sizes = (attribute: string, count: number): number[] =>
    numbers(form, attribute, count).map((size) => {
      if (size < 0) throw new UrdfError(form, `<${form.name}> ${attribute}: a size cannot be negative`);
      return Math.max(size, MIN_SIZE);
    });
  const size = (attribute: string): number => sizes(attribute, 1)[0]!;
  if (form.name === "sphere") return shape.sphere(size("radius"));
  if (form.name === "cylinder" || form.name === "capsule") return shape[form.name](size("radius"), size("length"));
  if (form.name !== "box")
    throw new UrdfError(form, `expected a box, cylinder, sphere or mesh, but got <${form.name}>`);
  const [x, y, z] = sizes("size", 3) as [number, number, number];
  return shape.box(y, z, x);
}

const formOf = (element: Element): Element | undefined => childNamed(element, "geometry")?.children[0];

export class ShapeReader {
  private readonly surfaces = new Map<string, Surface[]>();
  private readonly hulls = new Map<string, Vector3[]>();
  private readonly colors = new Map<string | undefined, Element>();
  private readonly share: number;
  private triangles = 0;

  constructor(
    private readonly robot: Element,
    private readonly finder: FileFinder,
    private readonly warnings: Problem[],
  ) {
    const parts = childrenNamed(robot, "link").flatMap(({ children }) => children.filter(formOf));
    if (parts.length > MAX_SHAPES) throw new UrdfError(robot, `it has more than ${MAX_SHAPES} shapes`);
    const visuals = parts.filter(({ name }) => name === "visual");
    this.share = DRAWN_TRIANGLES / Math.max(4, visuals.filter((each) => formOf(each)!.name === "mesh").length);
    for (const material of [...visuals, robot].flatMap((holder) => childrenNamed(holder, "material"))) {
      const [name, color] = [material.attributes.get("name"), childNamed(material, "color")];
      if (name && color) this.colors.set(name, color);
    }
  }

  /** The collision shapes are drawn only where a visual is lacking. */
  shapesOf({ name, element }: UrdfLink): ShapeSpec[] {
    const visuals = childrenNamed(element, "visual");
    const drawn = visuals.map((visual) => this.read(visual, (form) => this.drawnMesh(form, this.colorOf(visual))));
    const IsVisible = drawn.length === 0 || drawn.some((shapes) => shapes.length === 0);
    const friction = this.frictionOf(name);
    const solid = childrenNamed(element, "collision")
      .flatMap((collision) => this.read(collision, (form) => [shape.hull(this.hull(form))]))
      .map((each) => ({
        ...each,
        IsVisible,
        DiffuseColor: visuals[0] && this.colorOf(visuals[0]),
        ...(friction !== undefined && { Material: { DynamicFriction: friction } }),
      }));
    const painted = drawn.flatMap((shapes, at) =>
      shapes.map((each) => ({ DiffuseColor: this.colorOf(visuals[at]!), ...each, IsSolid: false })),
    );
    return [...solid, ...painted];
  }

  /** URDF has no friction, so descriptions give it in Gazebo's extension. */
  private frictionOf(link: string): number | undefined {
    const settings = childrenNamed(this.robot, "gazebo").filter(
      ({ attributes }) => attributes.get("reference") === link,
    );
    const given = settings.flatMap((each) => childrenNamed(each, "mu1")).at(-1);
    const friction = Number.parseFloat(given?.attributes.get("value") ?? given?.text ?? "");
    return friction >= 0 ? Math.min(friction, 10) : undefined;
  }

  private colorOf(visual: Element): Vector4 | undefined {
    const material = childNamed(visual, "material");
    const color = childNamed(material, "color") ?? this.colors.get(material?.attributes.get("name"));
    if (!color) return undefined;
    const [X, Y, Z, W] = numbers(color, "rgba", 4).map((value) => Math.max(0, Math.min(value, 1)));
    return { ...vec.of(X, Y, Z), W: W! };
  }

  private read(element: Element, mesh: (form: Element) => ShapeSpec[]): ShapeSpec[] {
    const form = formOf(element);
    if (!form) throw new UrdfError(element, `<${element.name}> needs a <geometry> with a shape in it`);
    const common = { Name: element.attributes.get("name"), LocalPose: originOf(element) };
    if (form.name !== "mesh") return [{ ...primitive(form), ...common }];
    const [filename] = [required(form, "filename"), numbers(form, "scale", 3, [])];
    try {
      return mesh(form).map((each) => ({ ...each, ...common }));
    } catch (error) {
      const loss = element.name === "collision" ? ", so things pass through it" : "";
      this.warnings.push(
        problemAt(form, `the ${element.name} mesh "${filename}" is left out${loss}: ${reasonOf(error)}`),
      );
      return [];
    }
  }

  private scaled(form: Element): { corners: Float32Array; color?: Vector4 }[] {
    const file = this.finder.find(required(form, "filename"), form.file);
    if (this.triangles > MAX_ROBOT_TRIANGLES) throw new Error(`the robot has over ${MAX_ROBOT_TRIANGLES} triangles`);
    if (!this.surfaces.has(file)) this.surfaces.set(file, readSurfaces(file));
    return this.surfaces.get(file)!.map((surface) => {
      this.triangles += surface.corners.length / 9;
      return { ...surface, corners: converted(surface, numbers(form, "scale", 3, [])) };
    });
  }

  /** As in ROS, a mesh's own colours outrank the link's material. */
  private drawnMesh(form: Element, fallback: Vector4 | undefined): ShapeSpec[] {
    const surfaces = this.scaled(form);
    const total = surfaces.reduce((sum, { corners }) => sum + corners.length, 0);
    const shapes = surfaces.flatMap(({ corners, color = fallback }): ShapeSpec[] => {
      const mesh = simplified(corners, Math.max(100, (this.share * corners.length) / total));
      return mesh.indices.length > 0
        ? [{ ShapeId: "TriangleMesh", MeshData: packMesh(mesh), DiffuseColor: color }]
        : [];
    });
    if (shapes.length === 0) throw new Error("it has no area");
    return shapes;
  }

  private hull(form: Element): Vector3[] {
    const key = JSON.stringify([form.file, ...form.attributes]);
    if (!this.hulls.has(key)) {
      const bytes = Buffer.concat(this.scaled(form).map(({ corners }) => new Uint8Array(corners.buffer)));
      this.hulls.set(key, hullPoints(new Float32Array(new Uint8Array(bytes).buffer)));
    }
    return this.hulls.get(key)!;
  }
}
