import { contract, op, t } from "dsshost";
import { ContactSensor, LaserRangeFinder, WebCam } from "dsshost/contracts";
import { Holder, HOLD_MS, renew } from "../held-drive.js";

const Stick = t.double({ default: 0, minimum: -1, maximum: 1 });
const Scale = t.double({ minimum: 0, maximum: 10 });
const StepPower = t.double({ default: 0.5, minimum: 0.01, maximum: 1 });
const Service = t.string({ description: "Its path or URL, as in Services" });
const lapses = `The robot stops unless a renew follows every ${HOLD_MS} ms`;

const Found = t.struct("Found", {
  Kind: t.enum("Kind", ["Drive", "Bumper", "Laser", "Camera"]),
  Service,
  Selected: t.bool({ description: "One of each kind is in use: the first to be found, until another is chosen" }),
});

export const SimpleDashboard = contract({
  id: "http://schemas.microsoft.com/robotics/2006/01/simpledashboard.html",
  description: "Finds a robot on any node, shows its sensors and drives it by hand",
  state: t.struct("SimpleDashboardState", {
    Log: t.bool({ default: false, description: "Write each command to the node's log" }),
    LogFile: t.optional(t.string(), { description: "Kept for the original's files, and not used" }),
    TranslateScaleFactor: t.field(Scale, { default: 1 }),
    RotateScaleFactor: t.field(Scale, { default: 0.25 }),
    Node: t.string({ default: "", description: "The URL of the node whose robot it shows. Empty for its own" }),
    Problem: t.string({ default: "", description: "Why that node or a service on it cannot be followed" }),
    Services: t.list(Found, { default: [] }),
    DriveEnabled: t.bool({ default: false }),
    LeftWheelPower: Stick,
    RightWheelPower: Stick,
    Contacts: t.list(ContactSensor, { default: [] }),
  }),
  operations: {
    connect: op.update(t.struct("ConnectRequest", { Node: t.string({ default: "" }) })),
    select: op.update(t.struct("SelectRequest", { Service })),
    enable: op.submit(t.struct("EnableRequest", { Enable: t.bool() })),
    drive: op.submit(t.struct("DriveRequest", { Forward: Stick, Left: Stick, Holder }), { description: lapses }),
    move: op.submit(t.struct("MoveRequest", { Distance: t.double({ unit: "m" }), Power: StepPower, Holder }), {
      description: lapses,
    }),
    turn: op.submit(t.struct("TurnRequest", { Degrees: t.double({ unit: "deg" }), Power: StepPower, Holder }), {
      description: lapses,
    }),
    renew,
    stop: op.submit(t.struct("StopRequest", {})),
    scan: op.event(LaserRangeFinder.state),
    queryScan: op.query(t.struct("QueryScanRequest", {}), LaserRangeFinder.state),
    updateFrame: op.event(WebCam.operations.updateFrame.request),
    queryFrame: op.query(WebCam.operations.queryFrame.request, WebCam.operations.queryFrame.response),
  },
});
