import { Fault, service, type Client, type RequestOptions, type StateOf } from "dsshost";
import type { Drive } from "dsshost/contracts";
import { heldBy, HeldDrive } from "../held-drive.js";
import { SHORT_TIMEOUT } from "../tasks.js";
import { SimpleDashboard } from "./contract.js";
import {
  directoryOf,
  forget,
  disconnect,
  nothingFound,
  reselect,
  search,
  selected,
  type DashboardSelf,
  type Locals,
} from "./discovery.js";

const clamp = (power: number): number => Math.max(-1, Math.min(1, power));

function driveFor(self: DashboardSelf, what: string): Client<typeof Drive> {
  const drive = selected(self, self.state, "Drive");
  if (self.state.Log) self.log.info(`${drive.uri}: ${what}`);
  return drive;
}

/** Applies new settings, and searches for services again if the node has changed. */
function configure(self: DashboardSelf, state: StateOf<typeof SimpleDashboard>): Promise<void> | undefined {
  const { Log, LogFile, TranslateScaleFactor, RotateScaleFactor, Node } = state;
  directoryOf(Node);
  const live = { ...self.state, Log, LogFile, TranslateScaleFactor, RotateScaleFactor, Node };
  const isOtherNode = Node !== self.state.Node;
  // Discovered services do not belong in the state file. In an exclusive task, saving copies the state before it
  // returns.
  self.state = { ...live, ...nothingFound() };
  const saved = self.files.state === undefined ? undefined : self.saveState();
  self.state = live;
  if (isOtherNode) {
    forget(self);
    self.locals.chosen.clear();
    search(self);
  }
  return saved && self.defer(saved);
}

function step(
  self: DashboardSelf,
  what: string,
  holder: string,
  send: (drive: Client<typeof Drive>, options: RequestOptions) => Promise<void>,
): Promise<void> {
  const { heldDrive } = self.locals;
  const order = heldDrive.take(self, driveFor(self, what), holder);
  const moving = send(order.drive, { ...heldBy(holder), timeout: Infinity, signal: self.signal });
  return self.defer(moving.then(() => heldDrive.forget(order)));
}

export default service(SimpleDashboard, {
  path: "/simpledashboard",
  view: new URL("./dashboard.view.js", import.meta.url),
  initialState: { file: "store/SimpleDashboard.config.xml", optional: true },
  persist: "manual",
  locals: (): Locals => ({ heldDrive: new HeldDrive(), searches: [], relays: new Map(), chosen: new Map() }),
  start(self) {
    forget(self);
    search(self);
  },
  stop: disconnect,
  handlers: {
    replace: configure,
    connect(self, { Node }) {
      const saved = configure(self, { ...self.state, Node });
      self.notify();
      return saved;
    },
    select(self, { Service }) {
      const found = self.state.Services.find((each) => each.Service === Service);
      if (found === undefined) throw new Fault("UnknownEntry", `${Service} is not among the services that were found`);
      self.locals.chosen.set(found.Kind, Service);
      reselect(self, found.Kind);
      self.notify();
    },
    enable: {
      behavior: "exclusive",
      run(self, request) {
        const drive = driveFor(self, request.Enable ? "enable" : "disable");
        if (!request.Enable) self.locals.heldDrive.forget();
        return self.defer(drive.enableDrive(request, SHORT_TIMEOUT));
      },
    },
    drive: {
      behavior: "exclusive",
      queue: "latest",
      run(self, { Forward, Left, Holder }) {
        const [ahead, turn] = [Forward * self.state.TranslateScaleFactor, Left * self.state.RotateScaleFactor];
        const power = { LeftWheelPower: clamp(ahead - turn), RightWheelPower: clamp(ahead + turn) };
        const drive = driveFor(self, `power ${power.LeftWheelPower} ${power.RightWheelPower}`);
        const isStop = ahead === 0 && turn === 0;
        if (isStop) self.locals.heldDrive.forget();
        else self.locals.heldDrive.take(self, drive, Holder);
        return self.defer(
          drive.setDrivePower(power, isStop ? SHORT_TIMEOUT : { ...heldBy(Holder), signal: self.signal }),
        );
      },
    },
    move: {
      behavior: "exclusive",
      run: (self, { Holder, ...move }) =>
        step(self, `move ${move.Distance} m`, Holder, (drive, options) => drive.driveDistance(move, options)),
    },
    turn: {
      behavior: "exclusive",
      run: (self, { Holder, ...turn }) =>
        step(self, `turn ${turn.Degrees} degrees`, Holder, (drive, options) => drive.rotateDegrees(turn, options)),
    },
    renew: { behavior: "exclusive", run: (self, { Holder }) => self.defer(self.locals.heldDrive.renew(self, Holder)) },
    stop: {
      behavior: "exclusive",
      queue: "first",
      cancels: ["drive", "move", "turn"],
      run(self) {
        self.locals.heldDrive.forget();
        return self.defer(driveFor(self, "stop").allStop({}, SHORT_TIMEOUT));
      },
    },
    queryScan: (self) => self.defer(selected(self, self.state, "Laser").get()),
    queryFrame: (self, request) => self.defer(selected(self, self.state, "Camera").queryFrame(request)),
  },
});
