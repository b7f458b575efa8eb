import type { ViewContext } from "dsshost/client";
import { render, type VNode } from "preact";
import { ButtonPad, KeyHelp, Problem, useTeleop } from "./view/controls.js";
import { followKeys } from "./view/inputs.js";
import { IF_FRESH, Teleop, SHORT_TIMEOUT, type Course } from "./view/teleop.js";

interface State {
  MotorEnabled: boolean;
  IRLeft?: number;
  IRFront?: number;
  IRRight?: number;
}

interface Props {
  teleop: Teleop;
  state: State;
  mayDrive: boolean;
}

function operationFor({ Forward, Left }: Course): string | undefined {
  if (Left !== 0) return Left > 0 ? "turnLeft" : "turnRight";
  if (Forward !== 0) return Forward > 0 ? "forward" : "backward";
  return undefined;
}

function Distances({ IRLeft, IRFront, IRRight }: State): VNode | null {
  const readings = Object.entries({ Left: IRLeft, Front: IRFront, Right: IRRight });
  if (readings.every(([, metres]) => typeof metres !== "number")) return null;
  return (
    <dl class="distances" aria-label="Infrared distances">
      {readings.map(([side, metres]) => (
        <div key={side}>
          <dt class="muted">{side}</dt>
          <dd>{typeof metres === "number" ? `${Math.round(100 * metres)} cm` : "None"}</dd>
        </div>
      ))}
    </dl>
  );
}

function DriveByWire({ teleop, state, mayDrive }: Props): VNode {
  const enabled = state.MotorEnabled;
  useTeleop(teleop);
  return (
    <section class="card by-wire">
      <header>
        <h2>Drive by wire</h2>
        <span class={`badge ${enabled ? "good" : "plain"}`}>{enabled ? "Motors enabled" : "Motors disabled"}</span>
      </header>
      <Distances {...state} />
      <fieldset class="controls" disabled={!mayDrive}>
        <ButtonPad teleop={teleop} />
        {mayDrive ? <KeyHelp /> : <p class="muted">Only an operator may drive.</p>}
      </fieldset>
      <Problem text={teleop.problem} />
    </section>
  );
}

export default function mount(element: HTMLElement, context: ViewContext<State>): () => void {
  const { connection, path, role, signal, onState } = context;
  const call = (operation: string, body = {}): Promise<unknown> =>
    connection.call(path, operation, body, operation === "stop" ? SHORT_TIMEOUT : IF_FRESH);
  const teleop = new Teleop(
    {
      drive(course, Holder) {
        const operation = operationFor(course);
        return operation === undefined ? call("stop") : call(operation, { Holder });
      },
      renew: (Holder) => call("renew", { Holder }),
      stop: () => call("stop"),
    },
    signal,
  );
  const mayDrive = role === "operator";
  if (mayDrive) followKeys(teleop, signal);
  onState((state) => render(<DriveByWire teleop={teleop} state={state} mayDrive={mayDrive} />, element));
  return () => render(null, element);
}
