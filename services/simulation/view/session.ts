/** What one page knows of the world, and what its user has chosen. */
import type { Connection, ViewContext } from "dsshost/client";
import { SimulationEngine } from "../engine/contract.js";
import { Driver } from "./driver.js";
import { Drives } from "./drives.js";
import { Feed } from "./feed.js";
import { PartPoses } from "./part-poses.js";
import { Timeline, type Moment } from "./timeline.js";
import type { Engine, Entity, Frame } from "./types.js";

export class Session {
  readonly engine: Engine;
  readonly feed: Feed;
  readonly drives: Drives;
  readonly poses = new PartPoses();
  readonly isOperator: boolean;
  /** The visibility of each layer. Drawings add layers under their own names. */
  readonly layers = new Map(Object.entries({ Shadows: true, Contacts: false, Colliders: false }));
  moment: Moment<Frame> | undefined;
  driver: Driver | undefined;
  isFollowing = false;
  /** How the user's last request ended. */
  outcome: { readonly text: string; readonly isBad: boolean } | undefined;
  private readonly connection: Connection;
  private readonly timeline = new Timeline<Frame>();
  private selectedName: string | undefined;

  constructor(
    { connection, path, role }: ViewContext,
    readonly changed: () => void,
  ) {
    this.connection = connection;
    this.engine = connection.client(SimulationEngine, path);
    this.feed = new Feed(this.engine);
    this.drives = new Drives(connection);
    this.isOperator = role === "operator";
  }

  get selected(): Entity | undefined {
    return this.feed.find(this.selectedName);
  }

  /** The selected robot, or the only robot. */
  get robot(): Entity | undefined {
    const { paths } = this.drives;
    const chosen = this.feed.ancestryOf(this.selectedName).find(({ Name }) => paths.has(Name));
    return chosen ?? (paths.size === 1 ? this.feed.find([...paths.keys()][0]) : undefined);
  }

  /** What the camera can follow. */
  get subject(): Entity | undefined {
    return this.selected ?? this.robot;
  }

  start(signal: AbortSignal): void {
    signal.addEventListener("abort", () => this.driver?.end());
    void this.feed.follow(signal, () => this.hear());
  }

  /** Returns true if anything has moved. */
  advance(): boolean {
    const moment = (this.moment = this.timeline.at(performance.now()));
    return moment !== undefined && this.poses.update(moment, this.feed.frame!);
  }

  shows(layer: string): boolean {
    return this.layers.get(layer) ?? true;
  }

  setLayer(layer: string, isShown: boolean): void {
    this.layers.set(layer, isShown);
    this.feed.wantsContacts = this.shows("Contacts");
    this.changed();
  }

  select(name: string | undefined): void {
    this.selectedName = name;
    this.isFollowing &&= this.subject !== undefined;
    this.takeWheel();
    this.changed();
  }

  setFollowing(isFollowing: boolean): void {
    this.isFollowing = isFollowing && this.subject !== undefined;
    this.changed();
  }

  /** Walls and floors fill the viewport, so they can be dragged only while the world is paused. */
  mayDrag({ Motion, Error }: Entity): boolean {
    const isLoose = Motion === "dynamic" || Motion === "kinematic";
    return this.isOperator && Error === undefined && (isLoose || this.feed.frame?.Pause === true);
  }

  togglePause(): void {
    this.attempt(this.engine.configure({ Pause: !this.feed.frame?.Pause }));
  }

  step(): void {
    this.attempt(Promise.all([this.engine.configure({ Pause: true }), this.engine.step({})]));
  }

  /** Shows the user a request's fault, or what `success` makes of its answer. */
  attempt<T>(request: Promise<T>, success?: (answer: T) => string): void {
    this.outcome = undefined;
    void request
      .then(
        (answer) => success && (this.outcome = { text: success(answer), isBad: false }),
        (error: Error) => (this.outcome = { text: error.message, isBad: true }),
      )
      .finally(this.changed);
  }

  private hear(): void {
    const { frame, problem, entities } = this.feed;
    if (problem !== "" && this.driver?.refusal) this.driver = undefined;
    if (!frame || problem !== "") return;
    this.timeline.add(frame, performance.now());
    for (const { Name } of frame.Drawings) if (!this.layers.has(Name)) this.layers.set(Name, true);
    // A failed search is retried, and the feed reports an outage.
    this.drives.search(entities.values()).catch(() => {});
    this.isFollowing &&= this.subject !== undefined;
    this.takeWheel();
  }

  private takeWheel(): void {
    const { robot } = this;
    const path = this.isOperator && robot ? this.drives.paths.get(robot.Name) : undefined;
    if (path === this.driver?.path) return;
    this.driver?.end();
    this.driver = path === undefined ? undefined : new Driver(this.connection, path, this.changed);
  }
}
