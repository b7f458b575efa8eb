/** The 3D viewport. It is rendered only when something in it has changed. */
import { Box3, Raycaster, Scene, Vector2, Vector3 } from "three";
import { CameraRig, type Subject } from "./camera-rig.js";
import { Drawings, drawingsAt, type Marks } from "./drawings.js";
import { OffscreenRenderer } from "./offscreen-renderer.js";
import type { Session } from "./session.js";
import { Solids } from "./solids.js";
import { SceneEnvironment } from "./scene-environment.js";
import type { Moment } from "./timeline.js";
import type { Entity, Frame, Shape } from "./types.js";

const CONTACT_COLOR = { X: 1, Y: 0.3, Z: 0.85, W: 1 };
const SELECTION_COLOR = { light: { X: 0.21, Y: 0.34, Z: 0.84, W: 1 }, dark: { X: 0.7, Y: 0.8, Z: 1, W: 1 } };

/** Three short lines from each corner of a box. */
function brackets({ min, max }: Box3): Vector3[] {
  const corners = [0, 1, 2, 3, 4, 5, 6, 7].map(
    (bits) => new Vector3((bits & 1 ? max : min).x, (bits & 2 ? max : min).y, (bits & 4 ? max : min).z),
  );
  return corners.flatMap((corner, bits) =>
    [1, 2, 4].flatMap((axis) => [corner.clone(), corner.clone().lerp(corners[bits ^ axis]!, 0.22)]),
  );
}

export class Viewport {
  readonly rig: CameraRig;
  readonly solids: Solids;
  private readonly scene = new Scene();
  private readonly environment: SceneEnvironment;
  private readonly drawings = new Drawings();
  private readonly shown: Record<string, unknown> = {};
  private isStale = false;
  private family: Entity[] = [];
  private followed: Entity[] = [];

  /** Undefined where the browser has no WebGL 2. */
  static open(session: Session, canvas: HTMLCanvasElement, signal: AbortSignal): Viewport | undefined {
    const offscreen = OffscreenRenderer.on(canvas);
    return offscreen && new Viewport(session, offscreen, signal);
  }

  private constructor(
    private readonly session: Session,
    private readonly offscreen: OffscreenRenderer,
    signal: AbortSignal,
  ) {
    this.rig = new CameraRig(offscreen.canvas);
    this.solids = new Solids(session.poses);
    this.environment = new SceneEnvironment(session.poses);
    this.scene.add(this.solids, this.environment, this.drawings);
    this.scene.fog = this.environment.fog;
    this.scene.background = this.environment.fog.color;
    offscreen.canvas.addEventListener("webglcontextrestored", () => delete this.shown.size, { signal });
    signal.addEventListener("abort", () => this.release());
  }

  rayThrough({ clientX, clientY }: MouseEvent): Raycaster {
    const { left, top, width, height } = this.offscreen.canvas.getBoundingClientRect();
    const at = new Vector2((2 * (clientX - left)) / width - 1, 1 - (2 * (clientY - top)) / height);
    const ray = new Raycaster();
    ray.setFromCamera(at, this.rig.camera);
    return ray;
  }

  /** Points the camera at the selected entity, or else at all entities. */
  frame(): void {
    this.session.setFollowing(false);
    const { feed } = this.session;
    this.rig.frame(this.solids.boundsOf(this.family.length > 0 ? this.family : [...feed.entities.values()]));
  }

  resetCamera(): void {
    this.session.setFollowing(false);
    delete this.shown.camera;
  }

  draw(seconds: number, hasMoved: boolean): void {
    const { session, rig, offscreen } = this;
    const { moment } = session;
    const { frame } = session.feed;
    if (!frame || !moment) return;
    const theme = document.documentElement.dataset.theme === "dark" ? "dark" : "light";
    if (hasMoved) this.solids.place();
    if (this.isNew("camera", JSON.stringify(frame.Camera))) rig.lookAs(frame.Camera);
    const changes = [
      hasMoved,
      this.fit(),
      this.showEntities(),
      this.isNew("theme", theme),
      this.isNew("following", session.isFollowing),
      this.isNew("shadows", (this.environment.sun.castShadow = session.shows("Shadows"))),
      this.drawings.show(this.marks(moment, theme)),
      rig.update(seconds, this.subject()),
    ];
    this.isStale ||= changes.includes(true);
    if (!offscreen.collect() || !this.isStale) return;
    this.isStale = false;
    const sight = { eye: rig.camera.position, target: rig.target, spared: this.followed };
    this.solids.cutAway(session.isFollowing ? sight : undefined);
    this.environment.update(rig.camera, rig.target, theme === "dark");
    offscreen.begin(this.scene, rig.camera);
    const driven = session.driver?.isDriving && session.poses.of(session.robot);
    if (driven && !session.isFollowing && !rig.accepts(driven.position)) session.setFollowing(true);
  }

  private isNew(what: string, value: unknown): boolean {
    if (this.shown[what] === value) return false;
    this.shown[what] = value;
    return true;
  }

  private fit(): boolean {
    const [width, height] = this.offscreen.size;
    if (!this.isNew("size", `${width} ${height}`)) return false;
    this.rig.resize(width / height);
    return true;
  }

  private showEntities(): boolean {
    const { feed, selected, subject } = this.session;
    const colliders = this.session.shows("Colliders");
    const [areNew, isOtherKind] = [this.isNew("entities", feed.entities), this.isNew("colliders", colliders)];
    if (this.isNew("selected", selected) || areNew) this.family = feed.familyOf(selected?.Name);
    const isOtherSubject = this.isNew("subject", subject?.Name);
    if (isOtherSubject) this.rig.stopFollowing();
    if (isOtherSubject || areNew) this.followed = feed.familyOf(subject?.Name);
    if (!areNew && !isOtherKind) return false;
    const isShown = (shape: Shape): boolean => (colliders ? shape.IsSolid : shape.IsVisible);
    this.solids.show(feed.entities.values(), isShown);
    this.environment.show(feed.entities.values(), isShown);
    return true;
  }

  /**
   * The bounding box of an entity and its descendants, in the entity's frame. If nothing is drawn, it is at the origin.
   */
  private boundsOf(family: readonly Entity[]): Box3 | undefined {
    const place = this.session.poses.of(family[0]);
    if (!place) return undefined;
    const bounds = this.solids.boundsOf(family, place.matrix.clone().invert());
    return bounds.isEmpty() ? bounds.expandByPoint(new Vector3()).expandByScalar(0.05) : bounds;
  }

  private subject(): Subject | undefined {
    const { isFollowing, poses, robot, subject } = this.session;
    // Following is suspended during a drag, or the camera would move away from the pointer.
    if (!isFollowing || !this.rig.controls.enabled) return undefined;
    const [bounds, place] = [this.boundsOf(this.followed), poses.of(subject)];
    if (!bounds || !place) return undefined;
    const radius = bounds.getSize(new Vector3()).length() / 2;
    const isRobot = subject === robot;
    const centre = isRobot ? place.position.clone() : bounds.getCenter(new Vector3()).applyMatrix4(place.matrix);
    if (isRobot) centre.y += 1.5 * radius;
    return { centre, radius, heading: isRobot ? place.heading : undefined };
  }

  private marks(moment: Moment<Frame>, theme: keyof typeof SELECTION_COLOR): Marks[] {
    const { session } = this;
    const marks: Marks[] = drawingsAt(moment).filter(({ Name }) => session.shows(Name));
    if (session.shows("Contacts")) {
      marks.push({ Name: "Contacts", Kind: "Points", Color: CONTACT_COLOR, Points: moment.to.Contacts, isOnTop: true });
    }
    const [bounds, place] = [this.boundsOf(this.family), session.poses.of(session.selected)];
    if (!bounds || !place) return marks;
    bounds.expandByScalar(bounds.getSize(new Vector3()).length() / 50);
    const Points = brackets(bounds).flatMap((point) => point.applyMatrix4(place.matrix).toArray());
    return [...marks, { Name: "Selection", Kind: "Lines", Color: SELECTION_COLOR[theme], Points, isOnTop: true }];
  }

  private release(): void {
    this.solids.show([], () => false);
    this.drawings.show([]);
    this.environment.release();
    this.rig.controls.dispose();
    this.offscreen.release();
  }
}
