import { contract, op, t } from "dsshost";
import { Guid, Name, TimeStamp } from "./fields.js";

const id = "http://schemas.microsoft.com/robotics/2006/09/gamecontroller.html";
const omissible = { default: {} };
const Axis = t.int({ default: 0, minimum: -1000, maximum: 1000 });

const Controller = t.struct(
  "Controller",
  {
    TimeStamp,
    Instance: Guid,
    Product: Guid,
    InstanceName: Name,
    ProductName: Name,
    Current: t.bool({ default: false }),
  },
  omissible,
);
const Axes = t.struct("Axes", { TimeStamp, X: Axis, Y: Axis, Z: Axis, Rx: Axis, Ry: Axis, Rz: Axis }, omissible);
const Buttons = t.struct("Buttons", { TimeStamp, Pressed: t.list(t.bool(), { default: [] }) }, omissible);
const Sliders = t.struct("Sliders", { TimeStamp, Position: t.list(t.int(), { default: [] }) }, omissible);
const PovHats = t.struct("PovHats", { TimeStamp, Direction: t.list(t.int(), { default: [] }) }, omissible);

/** A joystick or gamepad. Its axes run from -1000 to 1000. */
export const GameController = contract({
  id,
  description: "A joystick or gamepad",
  state: t.struct("GameControllerState", { TimeStamp, Controller, Axes, Buttons, Sliders, PovHats }, { namespace: id }),
  operations: {
    /** Asks the service to read the controller now. */
    poll: op.submit(t.struct("PollRequest", {})),
    /** Chooses which of the attached controllers the service reads. */
    changeController: op.update(Controller),
    /** Reports the position of every axis, from -1000 to 1000. */
    updateAxes: op.update(Axes),
    /** Reports for every button whether it is pressed. */
    updateButtons: op.update(Buttons),
    /** Reports the position of every slider. */
    updateSliders: op.update(Sliders),
    /** Reports the direction of every point-of-view hat. */
    updatePovHats: op.update(PovHats),
    /** Lists the attached controllers. `Current` marks the one in use. */
    getControllers: op.query(
      t.struct("GetControllersRequest", {}),
      t.struct("GetControllersResponse", { Controllers: t.list(Controller) }),
    ),
  },
});
