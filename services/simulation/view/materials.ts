import { Color, DoubleSide, MeshLambertMaterial, MeshPhongMaterial, SRGBColorSpace, type Material } from "three";
import type { Shape } from "./types.js";

export const colorOf = ({ X, Y, Z }: Shape["Color"]): Color => new Color().setRGB(X, Y, Z, SRGBColorSpace);

const UNPAINTED = 0x9ea6b3;
/** Pure black would show no shading, and so no form. */
const MIN_BRIGHTNESS = 0.025;

/** A shape is mid-grey when its scene gives it no colour. */
export function paintOf({ Color: given }: Shape, unpainted = UNPAINTED): Color {
  if (given.X === 0.5 && given.Y === 0.5 && given.Z === 0.5) return new Color(unpainted);
  const color = colorOf(given);
  return color.addScalar(Math.max(0, MIN_BRIGHTNESS - Math.max(color.r, color.g, color.b)));
}

/** Adds to a stock shader. `vertex` sets the varyings, and `fragment` may change `diffuseColor`. */
function extended<M extends Material>(material: M, varyings: string, vertex: string, fragment: string): M {
  material.customProgramCacheKey = () => fragment;
  material.onBeforeCompile = (shader) => {
    const after = (source: string, chunk: string, code: string): string =>
      `${varyings}\n${source.replace(`#include <${chunk}>`, `#include <${chunk}>\n{${code}}`)}`;
    shader.vertexShader = after(shader.vertexShader, "begin_vertex", vertex);
    shader.fragmentShader = after(shader.fragmentShader, "color_fragment", fragment);
  };
  return material;
}

export function solidMaterial(kind: Shape["Kind"], opacity: number): Material {
  const isMesh = kind === "ConvexMesh" || kind === "TriangleMesh";
  const material = new MeshPhongMaterial({
    specular: 0x222222,
    shininess: 40,
    opacity,
    transparent: opacity < 1,
    depthWrite: opacity === 1,
    flatShading: isMesh,
    ...(kind === "TriangleMesh" && { side: DoubleSide }),
  });
  if (kind !== "Box") return material;
  // A fine line along each edge keeps stacked boxes of one colour distinguishable.
  return extended(
    material,
    "varying vec2 vFace;",
    "vFace = uv;",
    `vec2 pixel = fwidth(vFace);
     vec2 inside = min(vFace, 1.0 - vFace) / max(pixel, 1e-6);
     float edge = 1.0 - smoothstep(0.3, 1.4, min(inside.x, inside.y));
     diffuseColor.rgb *= 1.0 - 0.22 * edge * (1.0 - smoothstep(0.1, 0.3, max(pixel.x, pixel.y)));`,
  );
}

/** The ground has a grid line every metre and a stronger one every ten. A floor that lies on it is drawn on top. */
export const groundMaterial = (): MeshLambertMaterial =>
  extended(
    new MeshLambertMaterial({ polygonOffset: true, polygonOffsetFactor: 1, polygonOffsetUnits: 4 }),
    "varying vec2 vGround;",
    "vGround = (modelMatrix * vec4(position, 1.0)).xz;",
    `float lines = 0.0;
     for (float spacing = 1.0; spacing < 11.0; spacing *= 10.0) {
       vec2 pixel = fwidth(vGround / spacing);
       vec2 off = abs(fract(vGround / spacing - 0.5) - 0.5) / max(pixel, 1e-6);
       vec2 line = (1.0 - min(off, 1.0)) * (1.0 - smoothstep(0.05, 0.3, pixel));
       lines += 0.6 * max(line.x, line.y);
     }
     diffuseColor.rgb = mix(diffuseColor.rgb, vec3(0.22, 0.25, 0.3), 0.4 * lines);`,
  );
