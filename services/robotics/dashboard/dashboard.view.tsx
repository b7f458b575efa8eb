import type { ViewContext } from "dsshost/client";
import { render } from "preact";
import { followGamepad, followKeys } from "../view/inputs.js";
import { Pilot, PROMPTLY } from "../view/pilot.js";
import { SimpleDashboard } from "./contract.js";
import { Board } from "./view/board.js";
import type { State } from "./view/panel.js";
import "./dashboard.view.css";

export default function mount(element: HTMLElement, context: ViewContext<State>): () => void {
  const { connection, path, role, signal, onState } = context;
  const dashboard = connection.client(SimpleDashboard, path);
  const pilot = new Pilot(
    {
      drive: (course, Holder) => dashboard.drive({ ...course, Holder }, PROMPTLY),
      renew: (Holder) => dashboard.renew({ Holder }, PROMPTLY),
      stop: () => dashboard.stop({}, PROMPTLY),
    },
    signal,
  );
  const mayDrive = role === "operator";
  let state: State | undefined;
  let gamepad = "";
  const draw = (): void => state && render(<Board {...{ state, dashboard, pilot, mayDrive, gamepad }} />, element);

  onState((latest) => {
    state = latest;
    draw();
  });
  if (mayDrive) {
    followKeys(pilot, signal);
    followGamepad(pilot, signal, (name) => {
      gamepad = name;
      draw();
    });
  }
  return () => render(null, element);
}
