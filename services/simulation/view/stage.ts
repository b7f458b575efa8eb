/** The picture. It is drawn only when something in it has changed. */
import { Box3, Raycaster, Scene, Vector2, Vector3, WebGLRenderer } from "three";
import { CameraRig, type Subject } from "./camera-rig.js";
import { Drawings, type Marks } from "./drawings.js";
import type { Session } from "./session.js";
import { Solids } from "./solids.js";
import { Surroundings } from "./surroundings.js";
import type { Entity, Shape } from "./types.js";

const CONTACT_COLOR = { X: 1, Y: 0.3, Z: 0.85, W: 1 };
const SELECTION_COLOR = { light: { X: 0.21, Y: 0.34, Z: 0.84, W: 1 }, dark: { X: 0.7, Y: 0.8, Z: 1, W: 1 } };
const MOST_PIXEL_RATIO = 2;
/** After so many pictures in a row that took so long, it draws no finer than the page's pixels. */
const SLOW = { pictures: 20, seconds: 0.05 };

/** Three short lines from each corner of a box. */
function brackets({ min, max }: Box3): Vector3[] {
  const corners = [0, 1, 2, 3, 4, 5, 6, 7].map(
    (bits) => new Vector3((bits & 1 ? max : min).x, (bits & 2 ? max : min).y, (bits & 4 ? max : min).z),
  );
  return corners.flatMap((corner, bits) =>
    [1, 2, 4].flatMap((axis) => [corner.clone(), corner.clone().lerp(corners[bits ^ axis]!, 0.22)]),
  );
}

export class Stage {
  readonly rig: CameraRig;
  readonly solids: Solids;
  private readonly scene = new Scene();
  private readonly surroundings: Surroundings;
  private readonly drawings = new Drawings();
  private readonly shown: Record<string, unknown> = {};
  private slowPictures = 0;
  private family: Entity[] = [];
  private followed: Entity[] = [];

  /** Undefined where the browser has no WebGL 2. */
  static open(session: Session, canvas: HTMLCanvasElement, signal: AbortSignal): Stage | undefined {
    const context = canvas.getContext("webgl2", { antialias: true, alpha: false });
    return context ? new Stage(session, new WebGLRenderer({ canvas, context }), signal) : undefined;
  }

  private constructor(
    private readonly session: Session,
    private readonly renderer: WebGLRenderer,
    signal: AbortSignal,
  ) {
    this.rig = new CameraRig(renderer.domElement);
    this.solids = new Solids(session.places);
    this.surroundings = new Surroundings(session.places);
    this.scene.add(this.solids, this.surroundings, this.drawings);
    this.scene.fog = this.surroundings.fog;
    this.scene.background = this.surroundings.fog.color;
    renderer.shadowMap.enabled = true;
    renderer.domElement.addEventListener("webglcontextrestored", () => delete this.shown.size, { signal });
    signal.addEventListener("abort", () => this.release());
  }

  rayThrough({ clientX, clientY }: MouseEvent): Raycaster {
    const { left, top, width, height } = this.renderer.domElement.getBoundingClientRect();
    const at = new Vector2((2 * (clientX - left)) / width - 1, 1 - (2 * (clientY - top)) / height);
    const ray = new Raycaster();
    ray.setFromCamera(at, this.rig.camera);
    return ray;
  }

  /** Brings the selected entity into the picture, or else all of them. */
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
    const { session, rig, renderer } = this;
    const { frame } = session.feed;
    if (!frame) return;
    const theme = document.documentElement.dataset.theme === "dark" ? "dark" : "light";
    if (hasMoved) this.solids.place();
    if (this.isNew("camera", JSON.stringify(frame.Camera))) rig.lookAs(frame.Camera);
    const changes = [
      hasMoved,
      this.fit(),
      this.showEntities(),
      this.isNew("theme", theme),
      this.isNew("following", session.isFollowing),
      this.isNew("shadows", (this.surroundings.sun.castShadow = session.shows("Shadows"))),
      this.drawings.show(this.marks(theme)),
      rig.update(seconds, this.subject()),
    ];
    this.pace(seconds, changes.includes(true));
    if (!changes.includes(true)) return;
    const sight = { eye: rig.camera.position, target: rig.target, spared: this.followed };
    this.solids.cutAway(session.isFollowing ? sight : undefined);
    this.surroundings.update(rig.camera, rig.target, theme === "dark");
    renderer.render(this.scene, rig.camera);
    const driven = session.driver?.isDriving && session.places.of(session.robot);
    if (driven && !session.isFollowing && !rig.sees(driven.position)) session.setFollowing(true);
  }

  private isNew(what: string, value: unknown): boolean {
    if (this.shown[what] === value) return false;
    this.shown[what] = value;
    return true;
  }

  private pace(seconds: number, isDrawing: boolean): void {
    if (this.slowPictures >= SLOW.pictures) return;
    this.slowPictures = isDrawing && seconds > SLOW.seconds ? this.slowPictures + 1 : 0;
  }

  private fit(): boolean {
    const { clientWidth: width, clientHeight: height } = this.renderer.domElement;
    const ratio = Math.min(devicePixelRatio, this.slowPictures < SLOW.pictures ? MOST_PIXEL_RATIO : 1);
    if (width * height === 0 || !this.isNew("size", [width, height, ratio].join())) return false;
    this.renderer.setDrawingBufferSize(width, height, ratio);
    this.rig.resize(width / height);
    return true;
  }

  private showEntities(): boolean {
    const { feed, selected, subject } = this.session;
    const colliders = this.session.shows("Colliders");
    const [areNew, isOtherKind] = [this.isNew("entities", feed.entities), this.isNew("colliders", colliders)];
    if (this.isNew("selected", selected) || areNew) this.family = feed.familyOf(selected?.Name);
    const isOtherSubject = this.isNew("subject", subject?.Name);
    if (isOtherSubject) this.rig.letGo();
    if (isOtherSubject || areNew) this.followed = feed.familyOf(subject?.Name);
    if (!areNew && !isOtherKind) return false;
    const isShown = (shape: Shape): boolean => (colliders ? shape.IsSolid : shape.IsVisible);
    this.solids.show(feed.entities.values(), isShown);
    this.surroundings.show(feed.entities.values(), isShown);
    return true;
  }

  /** Round a family, in the frame of its head, which is where it stands if nothing of it is drawn. */
  private boundsOf(family: readonly Entity[]): Box3 | undefined {
    const place = this.session.places.of(family[0]);
    if (!place) return undefined;
    const bounds = this.solids.boundsOf(family, place.matrix.clone().invert());
    return bounds.isEmpty() ? bounds.expandByPoint(new Vector3()).expandByScalar(0.05) : bounds;
  }

  private subject(): Subject | undefined {
    const { isFollowing, places, robot, subject } = this.session;
    // The camera would run away from the hand that drags.
    if (!isFollowing || !this.rig.controls.enabled) return undefined;
    const [bounds, place] = [this.boundsOf(this.followed), places.of(subject)];
    if (!bounds || !place) return undefined;
    const radius = bounds.getSize(new Vector3()).length() / 2;
    const isRobot = subject === robot;
    const centre = isRobot ? place.position.clone() : bounds.getCenter(new Vector3()).applyMatrix4(place.matrix);
    if (isRobot) centre.y += 1.5 * radius;
    return { centre, radius, heading: isRobot ? place.heading : undefined };
  }

  private marks(theme: keyof typeof SELECTION_COLOR): Marks[] {
    const { session } = this;
    const { Drawings, Contacts } = session.shownFrame ?? session.feed.frame!;
    const marks: Marks[] = Drawings.filter(({ Name }) => session.shows(Name));
    if (session.shows("Contacts")) {
      marks.push({ Name: "Contacts", Kind: "Points", Color: CONTACT_COLOR, Points: Contacts, isOnTop: true });
    }
    const [bounds, place] = [this.boundsOf(this.family), session.places.of(session.selected)];
    if (!bounds || !place) return marks;
    bounds.expandByScalar(bounds.getSize(new Vector3()).length() / 50);
    const Points = brackets(bounds).flatMap((point) => point.applyMatrix4(place.matrix).toArray());
    return [...marks, { Name: "Selection", Kind: "Lines", Color: SELECTION_COLOR[theme], Points, isOnTop: true }];
  }

  private release(): void {
    this.solids.show([], () => false);
    this.drawings.show([]);
    this.surroundings.release();
    this.rig.controls.dispose();
    this.renderer.dispose();
    // A browser allows few contexts, and would keep this one until it collects garbage.
    if (!this.renderer.getContext().isContextLost()) this.renderer.forceContextLoss();
  }
}
