/** Finds a node's drives, bumpers, lasers and cameras, and relays the chosen ones, so that a view needs only one node. */
import { Directory, Fault, type Cancellable, type Client, type Contract, type Self, type StateOf } from "dsshost";
import { ContactSensorArray, Drive, LaserRangeFinder, WebCam } from "dsshost/contracts";
import { catchError, EMPTY, map, type Observable } from "rxjs";
import type { HeldDrive } from "../held-drive.js";
import { underLock, messageOf, SHORT_TIMEOUT, warnIfFailed } from "../tasks.js";
import type { SimpleDashboard } from "./contract.js";

const RETRY_MS = 1000;
const CONTRACTS = { Drive, Bumper: ContactSensorArray, Laser: LaserRangeFinder, Camera: WebCam };

type Kind = keyof typeof CONTRACTS;
type State = StateOf<typeof SimpleDashboard>;

export interface Locals {
  readonly heldDrive: HeldDrive;
  searches: Cancellable[];
  readonly relays: Map<Kind, Cancellable>;
  /**
   * The user's choices. A choice is kept while its service is absent, so the controls never switch to another robot.
   */
  readonly chosen: Map<Kind, string>;
}

export type DashboardSelf = Self<typeof SimpleDashboard, Record<never, never>, Locals>;

export const nothingFound = (): Omit<State, "Log" | "TranslateScaleFactor" | "RotateScaleFactor" | "Node"> => ({
  Problem: "",
  Services: [],
  DriveEnabled: false,
  LeftWheelPower: 0,
  RightWheelPower: 0,
  Contacts: [],
});

export function selected<K extends Kind>(
  self: Pick<DashboardSelf, "client">,
  state: { readonly Services: readonly Readonly<State["Services"][number]>[] },
  kind: K,
): Client<(typeof CONTRACTS)[K]> {
  const found = state.Services.find(({ Kind, Selected }) => Kind === kind && Selected);
  if (found === undefined) throw new Fault("UnknownEntry", `No ${kind.toLowerCase()} is selected`);
  return self.client(CONTRACTS[kind], found.Service);
}

export const disconnect = (self: DashboardSelf): Promise<void> => warnIfFailed(self, self.locals.heldDrive.release());

/** Subscribes to a service. A refused subscription is reported and retried, and does not fail the dashboard. */
function follow<T>(
  self: DashboardSelf,
  source: Observable<T>,
  task: (self: DashboardSelf, value: T) => void,
): Cancellable {
  const { searches } = self.locals;
  const startOver = (error: unknown): Observable<never> => {
    void underLock(self, (self) => {
      if (self.locals.searches !== searches) return;
      if (self.state.Problem !== messageOf(error)) self.log.warning(`Trying again every second: ${messageOf(error)}`);
      forget(self, messageOf(error));
      self.locals.searches = [self.after(RETRY_MS, search)];
      self.notify();
    });
    return EMPTY;
  };
  return self.observe(source.pipe(catchError(startOver)), task);
}

const RELAYS: Record<Kind, (self: DashboardSelf) => Cancellable> = {
  Drive: (self) =>
    follow(self, selected(self, self.state, "Drive").subscribe(), (self, { op, body }) => {
      if (op !== "replace" && op !== "update") return;
      const { state } = self;
      const [left, right] = [body.LeftWheel.MotorState.CurrentPower, body.RightWheel.MotorState.CurrentPower];
      if (state.DriveEnabled === body.IsEnabled && state.LeftWheelPower === left && state.RightWheelPower === right)
        return;
      Object.assign(state, { DriveEnabled: body.IsEnabled, LeftWheelPower: left, RightWheelPower: right });
      self.notify();
    }),
  Bumper: (self) =>
    follow(self, selected(self, self.state, "Bumper").subscribe(), (self, { op, body }) => {
      if (op === "replace") self.state.Contacts = body.Sensors;
      if (op === "update") {
        const i = self.state.Contacts.findIndex(
          (each) => each.HardwareIdentifier === body.HardwareIdentifier && each.Name === body.Name,
        );
        self.state.Contacts[i < 0 ? self.state.Contacts.length : i] = body;
      }
      self.notify();
    }),
  Laser: (self) =>
    follow(self, selected(self, self.state, "Laser").subscribe(), (self, { op, body }) => {
      if (op === "replace") self.notify("scan", body);
    }),
  Camera: (self) =>
    follow(self, selected(self, self.state, "Camera").subscribe(), (self, { op, body }) => {
      if (op === "updateFrame") self.notify("updateFrame", body);
    }),
};

/** Disconnects from the current service of this kind, and connects to the chosen one if it is available. */
export function reselect(self: DashboardSelf, kind: Kind): void {
  const { state, locals } = self;
  locals.relays.get(kind)?.cancel();
  if (kind === "Drive") {
    void disconnect(self);
    Object.assign(state, { DriveEnabled: false, LeftWheelPower: 0, RightWheelPower: 0 });
  }
  if (kind === "Bumper") state.Contacts = [];
  const ofKind = state.Services.filter(({ Kind }) => Kind === kind);
  for (const found of ofKind) found.Selected = found.Service === locals.chosen.get(kind);
  if (ofKind.some(({ Selected }) => Selected)) locals.relays.set(kind, RELAYS[kind](self));
}

export function forget(self: DashboardSelf, Problem = ""): void {
  const { locals } = self;
  for (const task of [...locals.searches, ...locals.relays.values()]) task.cancel();
  locals.searches = [];
  void disconnect(self);
  Object.assign(self.state, nothingFound(), { Problem });
}

/** Undefined for the dashboard's own node. */
export function directoryOf(node: string): string | undefined {
  if (node === "") return undefined;
  if (/^[\w.]+:\/\//.test(node) && URL.canParse(node))
    return new URL(node.endsWith("/") ? "directory" : "/directory", node).href;
  throw new Fault("MessageNotSupported", `Node: expected a URL such as http://robot:50000, but got "${node}"`);
}

/**
 * URLs are based on the address that the user gave. Behind a tunnel or proxy, the node's own address would be wrong.
 */
function changesOf(self: DashboardSelf, contract: Contract): Observable<{ type: string; uri: string }> {
  const directory = directoryOf(self.state.Node);
  if (directory === undefined) return self.discover(contract);
  const origin = directory.replace(/\/directory$/, "");
  return self.discover(contract, directory).pipe(
    map(({ type, uri }) => ({
      type,
      uri: uri.startsWith(`${origin}/`) ? uri : origin + uri.replace(/^[\w.]+:\/\/[^/]*/, ""),
    })),
  );
}

/** Polls the node, because subscriptions do not report an outage and the user must be told of it. */
async function watchNode(self: DashboardSelf, directory: string): Promise<void> {
  const { searches } = self.locals;
  const Problem = await self
    .client(Directory, directory)
    .lookup({}, SHORT_TIMEOUT)
    .then(() => "", messageOf);
  await underLock(self, (self) => {
    if (self.locals.searches !== searches || self.state.Problem === Problem) return;
    self.state.Problem = Problem;
    self.notify();
  });
}

export function search(self: DashboardSelf): void {
  const searches: Cancellable[] = (self.locals.searches = []);
  const directory = directoryOf(self.state.Node);
  if (directory !== undefined) searches.push(self.every(RETRY_MS, (self) => void watchNode(self, directory)));
  for (const [Kind, contract] of Object.entries(CONTRACTS) as [Kind, Contract][]) {
    const onChange = (self: DashboardSelf, { type, uri }: { type: string; uri: string }): void => {
      const { state, locals } = self;
      state.Problem = "";
      state.Services = state.Services.filter(({ Service }) => Service !== uri);
      if (type === "found") state.Services.push({ Kind, Service: uri, Selected: false });
      if (!locals.chosen.has(Kind)) locals.chosen.set(Kind, uri);
      if (locals.chosen.get(Kind) === uri) reselect(self, Kind);
      self.notify();
    };
    searches.push(follow(self, changesOf(self, contract), onChange));
  }
}
