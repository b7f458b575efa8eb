/**
 * Renders offscreen, and shows each image once it is finished. With software rendering the page would otherwise block,
 * and a blocked page cannot renew its hold on a robot.
 */
import {
  Mesh,
  MeshBasicMaterial,
  OrthographicCamera,
  PlaneGeometry,
  SRGBColorSpace,
  WebGLRenderer,
  WebGLRenderTarget,
  type Camera,
  type Scene,
} from "three";

const MAX_PIXEL_RATIO = 2;
/** After this many slow frames in a row, the pixel ratio drops to 1. */
const SLOW = { frames: 10, ms: 60 };

export class OffscreenRenderer {
  private readonly renderer: WebGLRenderer;
  private readonly sheet = new WebGLRenderTarget(1, 1, {
    samples: 4,
    colorSpace: SRGBColorSpace,
    resolveDepthBuffer: false,
  });
  private readonly screen = new Mesh(new PlaneGeometry(2, 2), new MeshBasicMaterial({ map: this.sheet.texture }));
  private readonly onlooker = new OrthographicCamera(-1, 1, 1, -1, -1, 1);
  private unfinished: { readonly fence: WebGLSync | null; readonly begun: number } | undefined;
  private slowFrames = 0;

  /** Undefined where the browser has no WebGL 2. */
  static on(canvas: HTMLCanvasElement): OffscreenRenderer | undefined {
    const context = canvas.getContext("webgl2", { antialias: false, alpha: false, depth: false });
    return context ? new OffscreenRenderer(canvas, context) : undefined;
  }

  private constructor(
    readonly canvas: HTMLCanvasElement,
    private readonly gl: WebGL2RenderingContext,
  ) {
    this.renderer = new WebGLRenderer({ canvas, context: gl });
    this.renderer.shadowMap.enabled = true;
    canvas.addEventListener("webglcontextlost", () => (this.unfinished = undefined));
  }

  /** The size of the next image, in pixels. */
  get size(): [width: number, height: number] {
    const ratio = Math.min(devicePixelRatio, this.slowFrames < SLOW.frames ? MAX_PIXEL_RATIO : 1);
    const pixels = (length: number): number => Math.max(1, Math.round(length * ratio));
    return [pixels(this.canvas.clientWidth), pixels(this.canvas.clientHeight)];
  }

  /** Shows the pending image if it is finished. Returns true if the next one may be rendered. */
  collect(): boolean {
    const { gl, unfinished, sheet, canvas, renderer } = this;
    if (gl.isContextLost()) return false;
    if (!unfinished) return true;
    const { fence, begun } = unfinished;
    if (fence && gl.getSyncParameter(fence, gl.SYNC_STATUS) === gl.UNSIGNALED) return false;
    gl.deleteSync(fence);
    this.unfinished = undefined;
    const wasSlow = performance.now() - begun > SLOW.ms;
    if (wasSlow) this.slowFrames++;
    else if (this.slowFrames < SLOW.frames) this.slowFrames = 0;
    if (canvas.width !== sheet.width || canvas.height !== sheet.height) {
      renderer.setSize(sheet.width, sheet.height, false);
    }
    renderer.setRenderTarget(null);
    renderer.render(this.screen, this.onlooker);
    // The browser reads the canvas back after this task, and would also block on a newly started image.
    return !wasSlow;
  }

  begin(scene: Scene, camera: Camera): void {
    const { gl, renderer, sheet } = this;
    sheet.setSize(...this.size);
    renderer.setRenderTarget(sheet);
    renderer.render(scene, camera);
    this.unfinished = { fence: gl.fenceSync(gl.SYNC_GPU_COMMANDS_COMPLETE, 0), begun: performance.now() };
    gl.flush();
  }

  release(): void {
    this.renderer.dispose();
    // A browser allows few contexts, and would keep this one until it collects garbage.
    if (!this.gl.isContextLost()) this.renderer.forceContextLoss();
  }
}
