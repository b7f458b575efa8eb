/** COLLADA files: the triangles and diffuse colours of their scene, in metres. As in ROS, `up_axis` is not applied. */
import type { Vector3, Vector4 } from "dsshost/contracts";
import { quat, vec } from "../../math.js";
import { childNamed, childrenNamed, type Element } from "../document.js";

/** Triangles of one colour. */
export interface Surface {
  /** Nine numbers for each triangle. */
  readonly corners: ArrayLike<number>;
  readonly color?: Vector4;
}

type Transform = (point: Vector3) => Vector3;

export const MAX_FILE_TRIANGLES = 1_000_000;
const MAX_NODES = 10_000;
const MAX_NODE_DEPTH = 100;

const numbersIn = (element: Element | undefined): number[] => element?.text.match(/\S+/g)?.map(Number) ?? [];

const descendants = (element: Element): Element[] => [element, ...element.children.flatMap(descendants)];

function transformOf(element: Element): Transform | undefined {
  if (!["matrix", "translate", "rotate", "scale"].includes(element.name)) return undefined;
  const values = numbersIn(element);
  const given = vec.of(values[0], values[1], values[2]);
  if (element.name === "translate") return (point) => vec.add(point, given);
  if (element.name === "scale") return ({ X, Y, Z }) => vec.of(X * given.X, Y * given.Y, Z * given.Z);
  const turn = quat.about(given, (values[3]! * Math.PI) / 180);
  if (element.name === "rotate") return (point) => quat.rotate(turn, point);
  const row = (at: number, { X, Y, Z }: Vector3): number =>
    values[at]! * X + values[at + 1]! * Y + values[at + 2]! * Z + values[at + 3]!;
  return (point) => vec.of(row(0, point), row(4, point), row(8, point));
}

/** Gives three vertex numbers for each triangle of a <triangles>, <polylist>, <polygons>, <trifans> or <tristrips>. */
function trianglesOf(primitive: Element, offset: number): number[] {
  const offsets = childrenNamed(primitive, "input").map(({ attributes }) => Number(attributes.get("offset") ?? 0));
  const stride = Math.max(...offsets) + 1;
  return childrenNamed(primitive, "p").flatMap((list) => {
    const vertices = numbersIn(list).filter((_, at) => at % stride === offset);
    if (primitive.name === "triangles") return vertices;
    const sizes = primitive.name === "polylist" ? numbersIn(childNamed(primitive, "vcount")) : [vertices.length];
    const triangles: number[] = [];
    let start = 0;
    for (const size of sizes) {
      if (!(size >= 0 && start + size <= vertices.length)) throw new Error(`line ${list.line}: <p> is too short`);
      for (let at = start + 2; at < start + size; at++) {
        const [first, second] =
          primitive.name !== "tristrips" ? [start, at - 1] : at % 2 ? [at - 1, at - 2] : [at - 2, at - 1];
        triangles.push(vertices[first]!, vertices[second]!, vertices[at]!);
      }
      start += size;
    }
    return triangles;
  });
}

export function parseCollada(root: Element): Surface[] {
  const all = descendants(root);
  const identified = new Map<string, Element[]>();
  for (const element of all) {
    const key = `#${element.attributes.get("id")}`;
    if (!identified.get(key)?.push(element)) identified.set(key, [element]);
  }
  // Some exporters give a node and its geometry the same id.
  const target = (from: Element | undefined, attribute: string, kind: string): Element | undefined =>
    identified.get(from?.attributes.get(attribute) ?? "")?.find(({ name }) => name === kind);
  const input = (parent: Element | undefined, semantic: string): Element | undefined =>
    childrenNamed(parent, "input").find(({ attributes }) => attributes.get("semantic") === semantic);

  function colorOf(instance: Element, symbol: string | undefined): Vector4 | undefined {
    const bound = descendants(instance).find(({ attributes }) => symbol && attributes.get("symbol") === symbol);
    const effect = target(childNamed(target(bound, "target", "material"), "instance_effect"), "url", "effect");
    const diffuse = effect && descendants(effect).find(({ name }) => name === "diffuse");
    const [X, Y, Z] = numbersIn(childNamed(diffuse, "color"));
    return Number.isFinite(X! + Y! + Z!) ? { ...vec.of(X, Y, Z), W: 1 } : undefined;
  }

  const surfaces = new Map<string, { corners: number[]; color?: Vector4 }>();
  const positions = new Map<Element | undefined, number[]>();
  let [triangles, nodes] = [0, 0];
  function addGeometry(instance: Element, geometry: Element | undefined, place: Transform): void {
    for (const primitive of childNamed(geometry, "mesh")?.children ?? []) {
      const vertex = input(primitive, "VERTEX");
      if (!vertex || primitive.name.startsWith("line")) continue;
      const source = target(input(target(vertex, "source", "vertices"), "POSITION"), "source", "source");
      if (!positions.has(source)) positions.set(source, numbersIn(childNamed(source, "float_array")));
      const [points, color] = [positions.get(source)!, colorOf(instance, primitive.attributes.get("material"))];
      const key = JSON.stringify(color) ?? "";
      if (!surfaces.has(key)) surfaces.set(key, { corners: [], color });
      const indices = trianglesOf(primitive, Number(vertex.attributes.get("offset") ?? 0));
      if ((triangles += indices.length / 3) > MAX_FILE_TRIANGLES) {
        throw new Error(`it has more than ${MAX_FILE_TRIANGLES} triangles`);
      }
      const { corners } = surfaces.get(key)!;
      for (const index of indices) {
        if (points[3 * index + 2] === undefined) throw new Error(`line ${primitive.line}: it has no vertex ${index}`);
        const { X, Y, Z } = place(vec.of(points[3 * index], points[3 * index + 1], points[3 * index + 2]));
        corners.push(X, Y, Z);
      }
    }
  }

  function visit(node: Element | undefined, outer: Transform, depth: number): void {
    if (++nodes > MAX_NODES || depth > MAX_NODE_DEPTH) throw new Error("it has too many nodes, or a circle of them");
    const steps = node?.children.flatMap((child) => transformOf(child) ?? []) ?? [];
    const place: Transform = (point) => outer(steps.reduceRight((moved, step) => step(moved), point));
    for (const child of node?.children ?? []) {
      if (child.name === "node") visit(child, place, depth + 1);
      if (child.name === "instance_node") visit(target(child, "url", "node"), place, depth + 1);
      if (child.name === "instance_geometry") addGeometry(child, target(child, "url", "geometry"), place);
      if (child.name !== "instance_controller") continue;
      addGeometry(child, target(childNamed(target(child, "url", "controller"), "skin"), "source", "geometry"), place);
    }
  }

  const metres = Number(childNamed(childNamed(root, "asset"), "unit")?.attributes.get("meter") ?? 1);
  const chosen = target(childNamed(childNamed(root, "scene"), "instance_visual_scene"), "url", "visual_scene");
  visit(chosen ?? all.find(({ name }) => name === "visual_scene"), (point) => vec.scale(point, metres), 0);
  return [...surfaces.values()];
}
