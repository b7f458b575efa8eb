/** What one page knows of the world, and what its user has chosen. */
import { Directory, type Connection, type ViewContext } from "dsshost/client";
import { Drive } from "dsshost/contracts";
import { SimulationEngine } from "../engine/contract.js";
import { Driver, type Robot } from "./driver.js";
import { Feed } from "./feed.js";
import { Places } from "./places.js";
import { Timeline } from "./timeline.js";
import type { Engine, Entity, Frame } from "./types.js";

const SEARCH_MS = 1000;

const pathOf = (uri: string): string => uri.replace(/^[a-z][\w.+-]*:\/\/[^/]*/i, "");

export class Session {
  readonly engine: Engine;
  readonly feed: Feed;
  readonly places = new Places();
  readonly isOperator: boolean;
  /** Each with whether it is shown. Drawings join by their names. */
  readonly layers = new Map(Object.entries({ Shadows: true, Contacts: false, Colliders: false }));
  /** The frame that goes with the moment shown. */
  shownFrame: Frame | undefined;
  robots: readonly Robot[] = [];
  driver: Driver | undefined;
  isFollowing = false;
  /** How the user's last request ended. */
  outcome: { readonly text: string; readonly isBad: boolean } | undefined;
  private readonly connection: Connection;
  private readonly timeline = new Timeline<Frame>();
  private selectedName: string | undefined;
  private searched = { entities: undefined as unknown, at: -Infinity, isSettled: false };

  constructor(
    { connection, path, role }: ViewContext,
    readonly changed: () => void,
  ) {
    this.connection = connection;
    this.engine = connection.client(SimulationEngine, path);
    this.feed = new Feed(this.engine);
    this.isOperator = role === "operator";
  }

  get selected(): Entity | undefined {
    return this.feed.find(this.selectedName);
  }

  /** The one that is selected, or the only one. */
  get robot(): Robot | undefined {
    const line = this.feed.lineOf(this.selectedName);
    const chosen = this.robots.find(({ entity }) => line.includes(entity));
    return chosen ?? (this.robots.length === 1 ? this.robots[0] : undefined);
  }

  /** What the camera can follow. */
  get subject(): Entity | undefined {
    return this.selected ?? this.robot?.entity;
  }

  start(signal: AbortSignal): void {
    signal.addEventListener("abort", () => this.driver?.end());
    void this.feed.follow(signal, () => {
      const { frame, problem } = this.feed;
      if (!frame || problem !== "") return;
      this.timeline.add(frame, performance.now());
      for (const { Name } of frame.Drawings) if (!this.layers.has(Name)) this.layers.set(Name, true);
      this.findRobots(signal);
    });
  }

  /** Says whether anything has moved. */
  advance(): boolean {
    const moment = this.timeline.at(performance.now());
    this.shownFrame = moment?.to;
    return moment !== undefined && this.places.update(moment, this.feed.frame!);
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

  /** Walls and floors fill the picture, so they stay put under the pointer unless the world is paused. */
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

  /** A service binds to its entity before it enters the directory, so it may have to be looked for again. */
  private findRobots(signal: AbortSignal): void {
    const { entities } = this.feed;
    const { searched } = this;
    if (searched.entities === entities && (searched.isSettled || performance.now() - searched.at < SEARCH_MS)) return;
    const search: typeof searched = (this.searched = { entities, at: performance.now(), isSettled: false });
    const served = [...entities.values()].filter(({ Services }) => Services.length > 0);
    this.robots = this.robots.flatMap((robot) => {
      const entity = entities.get(robot.entity.Name);
      return entity ? { ...robot, entity } : [];
    });
    const listing = served.length === 0 ? undefined : this.connection.client(Directory, "/directory").get();
    void Promise.resolve(listing).then(
      (directory) => {
        if (signal.aborted) return;
        const records = directory?.RecordList ?? [];
        const paths = new Set(records.map(({ Service }) => pathOf(Service)));
        const drives = records.filter(({ Contract }) => Contract === Drive.id).map(({ Service }) => pathOf(Service));
        this.robots = served.flatMap(({ Name, Services }) => {
          const drive = drives.find((path) => Services.some((own) => `${path}/`.startsWith(`${own}/`)));
          const entity = this.feed.find(Name);
          return drive === undefined || !entity ? [] : { entity, drive };
        });
        search.isSettled = served.every(({ Services }) => Services.every((own) => paths.has(own)));
        this.takeWheel();
        this.changed();
      },
      // The next frame tries again, and the feed tells of an outage.
      () => undefined,
    );
  }

  private takeWheel(): void {
    const path = this.isOperator ? this.robot?.drive : undefined;
    if (path === this.driver?.path) return;
    this.driver?.end();
    this.driver = path === undefined ? undefined : new Driver(this.connection, path, this.changed);
  }
}
