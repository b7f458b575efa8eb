import { Fault, service, type Client, type StateOf } from "dsshost";
import type { Drive } from "dsshost/contracts";
import { HELD, HeldDrive } from "../held-drive.js";
import { inTurn, PROMPTLY } from "../tasks.js";
import { SimpleDashboard } from "./contract.js";
import {
  directoryOf,
  forget,
  letGo,
  nothingFound,
  reselect,
  search,
  selected,
  type DashboardSelf,
  type Locals,
} from "./following.js";

const clamp = (power: number): number => Math.max(-1, Math.min(1, power));

function driveFor(self: DashboardSelf, what: string): Client<typeof Drive> {
  const drive = selected(self, self.state, "Drive");
  if (self.state.Log) self.log.info(`${drive.uri}: ${what}`);
  return drive;
}

/** Takes new settings, and looks for services anew if the node is another. */
function configure(self: DashboardSelf, state: StateOf<typeof SimpleDashboard>): Promise<void> | undefined {
  const { Log, LogFile, TranslateScaleFactor, RotateScaleFactor, Node } = state;
  directoryOf(Node);
  const live = { ...self.state, Log, LogFile, TranslateScaleFactor, RotateScaleFactor, Node };
  const isOtherNode = Node !== self.state.Node;
  // What it has found does not belong in its file. In an exclusive task, saving copies the state before it returns.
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

function step(self: DashboardSelf, drive: Client<typeof Drive>, moving: Promise<void>): Promise<void> {
  const again = (self.locals.again = () => {});
  self.locals.hand.take(self, drive, true);
  const letBe = (self: DashboardSelf): void => {
    if (self.locals.again === again) self.locals.hand.forget();
  };
  return self.defer(moving.then(async () => void (await inTurn(self, letBe))));
}

const stopsWithCaller = (self: DashboardSelf) => ({ timeout: Infinity, signal: self.signal });

export default service(SimpleDashboard, {
  path: "/simpledashboard",
  initialState: { file: "store/SimpleDashboard.config.xml", optional: true },
  persist: "manual",
  locals: (): Locals => ({ hand: new HeldDrive(), searches: [], relays: new Map(), chosen: new Map() }),
  start(self) {
    forget(self);
    search(self);
  },
  stop: letGo,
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
        if (!request.Enable) self.locals.hand.forget();
        return self.defer(drive.enableDrive(request, PROMPTLY));
      },
    },
    drive: {
      behavior: "exclusive",
      queue: "latest",
      run(self, { Forward, Left }) {
        const [ahead, turn] = [Forward * self.state.TranslateScaleFactor, Left * self.state.RotateScaleFactor];
        const power = { LeftWheelPower: clamp(ahead - turn), RightWheelPower: clamp(ahead + turn) };
        const drive = driveFor(self, `power ${power.LeftWheelPower} ${power.RightWheelPower}`);
        self.locals.again = () => drive.setDrivePower(power, HELD);
        if (Forward === 0 && Left === 0) self.locals.hand.forget();
        else self.locals.hand.take(self, drive, true);
        return self.defer(drive.setDrivePower(power, HELD));
      },
    },
    move: {
      behavior: "exclusive",
      run(self, request) {
        const drive = driveFor(self, `move ${request.Distance} m`);
        return step(self, drive, drive.driveDistance(request, stopsWithCaller(self)));
      },
    },
    turn: {
      behavior: "exclusive",
      run(self, request) {
        const drive = driveFor(self, `turn ${request.Degrees} degrees`);
        return step(self, drive, drive.rotateDegrees(request, stopsWithCaller(self)));
      },
    },
    renew: {
      behavior: "exclusive",
      queue: "latest",
      run: (self) => self.locals.hand.renew(self) && self.defer(Promise.resolve(self.locals.again?.(self))),
    },
    stop: {
      behavior: "exclusive",
      queue: "first",
      cancels: ["drive", "move", "turn"],
      run(self) {
        self.locals.hand.forget();
        return self.defer(driveFor(self, "stop").allStop({}, PROMPTLY));
      },
    },
    queryFrame: (self, request) => self.defer(selected(self, self.state, "Camera").queryFrame(request)),
  },
});
