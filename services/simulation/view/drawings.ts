/** What services draw into the world, such as a laser's hits, and the contact points. */
import {
  BufferAttribute,
  BufferGeometry,
  Group,
  LineBasicMaterial,
  LineSegments,
  Points,
  PointsMaterial,
  Vector3,
} from "three";
import { colorOf } from "./materials.js";
import type { Moment } from "./timeline.js";
import type { Drawing, Frame } from "./types.js";

const DOT_PIXELS = 4.5;
const RAY_OPACITY = 0.09;
/** Of an arrow's length. */
const ARROWHEAD_FRACTION = 0.2;

export interface Marks extends Drawing {
  /** Whether it shows through what is in front of it. */
  readonly isOnTop?: boolean;
}

interface Stroke {
  readonly marks: Marks;
  readonly isDots: boolean;
  readonly points: readonly number[];
  readonly opacity: number;
}

type Figure = Points<BufferGeometry, PointsMaterial> | LineSegments<BufferGeometry, LineBasicMaterial>;

const triples = (flat: readonly number[]): number[][] =>
  Array.from({ length: Math.floor(flat.length / 3) }, (_, at) => flat.slice(3 * at, 3 * at + 3));

/**
 * Lines and arrows are attached to bodies, so they are interpolated. Other drawings are sensor readings, and are not.
 */
export function drawingsAt({ from, to, share }: Moment<Frame>): Drawing[] {
  return to.Drawings.map((drawing, index) => {
    const { Name, Kind, Points: ends } = drawing;
    const before = from.Drawings[index];
    const isAttached = Kind === "Lines" || Kind === "Arrows";
    if (!isAttached || before?.Name !== Name || before.Points.length !== ends.length) return drawing;
    return { ...drawing, Points: before.Points.map((start, at) => start + share * (ends[at]! - start)) };
  });
}

function arrow(from: number[], to: number[]): number[] {
  const tip = new Vector3().fromArray(to);
  const back = new Vector3().fromArray(from).sub(tip).multiplyScalar(ARROWHEAD_FRACTION);
  const isUpright = Math.abs(back.y) > 0.9 * back.length();
  const aside = new Vector3(Number(isUpright), Number(!isUpright), 0).cross(back).multiplyScalar(0.5);
  const barb = (way: number): number[] => [...to, ...tip.clone().add(back).addScaledVector(aside, way)];
  return [...from, ...to, ...barb(1), ...barb(-1)];
}

function strokesOf(marks: Marks): Stroke[] {
  const { Kind, Points: flat, Color } = marks;
  const dots = (points: readonly number[]): Stroke => ({ marks, isDots: true, points, opacity: Color.W });
  const lines = (points: readonly number[], opacity = Color.W): Stroke => ({ marks, isDots: false, points, opacity });
  if (Kind === "Points") return [dots(flat)];
  if (Kind === "Lines") return [lines(flat)];
  const all = triples(flat);
  const segments = (between: (from: number[], to: number[], at: number) => number[]): number[] =>
    all.slice(1).flatMap((to, at) => between(all[at]!, to, at));
  if (Kind === "Path") return [lines(segments((from, to) => [...from, ...to]))];
  if (Kind === "Arrows") return [lines(segments((from, to, at) => (at % 2 === 0 ? arrow(from, to) : [])))];
  const rays = segments((_, to) => [...all[0]!, ...to]);
  return [dots(flat.slice(3)), lines(rays, RAY_OPACITY * Color.W)];
}

function roundDots(): PointsMaterial {
  const material = new PointsMaterial({ size: DOT_PIXELS, sizeAttenuation: false, transparent: true });
  material.onBeforeCompile = (shader) => {
    // A hit lies on a surface, which would hide half of its dot.
    const lift = "gl_Position = projectionMatrix * vec4(0.985 * mvPosition.xyz, 1.0);";
    shader.vertexShader = shader.vertexShader.replace("#include <project_vertex>", `$&\n${lift}`);
    const fade = "diffuseColor.a *= 1.0 - smoothstep(0.35, 0.5, length(gl_PointCoord - 0.5));";
    shader.fragmentShader = shader.fragmentShader.replace("#include <color_fragment>", `$&\n${fade}`);
  };
  return material;
}

function release(figure: Figure): void {
  figure.removeFromParent();
  figure.geometry.dispose();
  figure.material.dispose();
}

function fill(figure: Figure, { marks, points, opacity }: Stroke): void {
  if (points.length > (figure.geometry.attributes.position?.array.length ?? -1)) {
    figure.geometry.dispose();
    const room = new BufferAttribute(new Float32Array(2 * points.length), 3);
    figure.geometry = new BufferGeometry().setAttribute("position", room);
  }
  (figure.geometry.attributes.position as BufferAttribute).set(points).needsUpdate = true;
  figure.geometry.setDrawRange(0, points.length / 3);
  figure.material.setValues({ color: colorOf(marks.Color), opacity, depthTest: !marks.isOnTop, depthWrite: false });
  figure.frustumCulled = false;
}

const isSame = (a: Marks, b: Marks | undefined): boolean =>
  a.Kind === b?.Kind &&
  String(Object.values(a.Color)) === String(Object.values(b.Color)) &&
  a.Points.length === b.Points.length &&
  a.Points.every((value, at) => value === b.Points[at]);

export class Drawings extends Group {
  private shown: readonly Marks[] = [];
  private readonly dots: Figure[] = [];
  private readonly lines: Figure[] = [];

  /** Returns true if anything has changed. */
  show(all: readonly Marks[]): boolean {
    if (all.length === this.shown.length && all.every((marks, at) => isSame(marks, this.shown[at]))) return false;
    this.shown = all;
    const strokes = all.flatMap(strokesOf).filter(({ points }) => points.length > 0);
    const draw = (figures: Figure[], isDots: boolean, create: () => Figure): void => {
      const own = strokes.filter((stroke) => stroke.isDots === isDots);
      figures.splice(own.length).forEach(release);
      own.forEach((stroke, at) => {
        if (!figures[at]) this.add((figures[at] = create()));
        fill(figures[at], stroke);
      });
    };
    draw(this.dots, true, () => new Points(new BufferGeometry(), roundDots()));
    draw(this.lines, false, () => new LineSegments(new BufferGeometry(), new LineBasicMaterial({ transparent: true })));
    return true;
  }
}
