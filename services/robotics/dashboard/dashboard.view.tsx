import type { ViewContext } from "dsshost/client";
import { render } from "preact";
import { followGamepad, followKeys } from "../view/inputs.js";
import { AT_REST, IF_FRESH, isSame, Teleop, SHORT_TIMEOUT } from "../view/teleop.js";
import { SimpleDashboard } from "./contract.js";
import { Board } from "./view/board.js";
import type { State } from "./view/panel.js";
import "./dashboard.view.css";

export default function mount(element: HTMLElement, context: ViewContext<State>): () => void {
  const { connection, path, role, signal, onState } = context;
  const dashboard = connection.client(SimpleDashboard, path);
  const teleop = new Teleop(
    {
      drive: (course, Holder) =>
        dashboard.drive({ ...course, Holder }, isSame(course, AT_REST) ? SHORT_TIMEOUT : IF_FRESH),
      renew: (Holder) => dashboard.renew({ Holder }, SHORT_TIMEOUT),
      stop: () => dashboard.stop({}, SHORT_TIMEOUT),
    },
    signal,
  );
  const mayDrive = role === "operator";
  let state: State | undefined;
  let gamepad = "";
  const draw = (): void => state && render(<Board {...{ state, dashboard, teleop, mayDrive, gamepad }} />, element);

  onState((latest) => {
    state = latest;
    draw();
  });
  if (mayDrive) {
    followKeys(teleop, signal);
    followGamepad(teleop, signal, (name) => {
      gamepad = name;
      draw();
    });
  }
  return () => render(null, element);
}
