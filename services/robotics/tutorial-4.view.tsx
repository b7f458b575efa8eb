import type { ViewContext } from "dsshost/client";
import { render, type VNode } from "preact";
import { ButtonPad, KeyHelp, Problem, useTeleop } from "./view/controls.js";
import { followKeys } from "./view/inputs.js";
import { IF_FRESH, Teleop, SHORT_TIMEOUT, type Course } from "./view/teleop.js";

interface Props {
  teleop: Teleop;
  enabled: boolean;
  mayDrive: boolean;
}

function operationFor({ Forward, Left }: Course): string | undefined {
  if (Left !== 0) return Left > 0 ? "turnLeft" : "turnRight";
  if (Forward !== 0) return Forward > 0 ? "forward" : "backward";
  return undefined;
}

function DriveByWire({ teleop, enabled, mayDrive }: Props): VNode {
  useTeleop(teleop);
  return (
    <section class="card by-wire">
      <header>
        <h2>Drive by wire</h2>
        <span class={`badge ${enabled ? "good" : "plain"}`}>{enabled ? "Motors enabled" : "Motors disabled"}</span>
      </header>
      <fieldset class="controls" disabled={!mayDrive}>
        <ButtonPad teleop={teleop} />
        {mayDrive ? <KeyHelp /> : <p class="muted">Only an operator may drive.</p>}
      </fieldset>
      <Problem text={teleop.problem} />
    </section>
  );
}

export default function mount(element: HTMLElement, context: ViewContext<{ MotorEnabled: boolean }>): () => void {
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
  onState((state) => render(<DriveByWire teleop={teleop} enabled={state.MotorEnabled} mayDrive={mayDrive} />, element));
  return () => render(null, element);
}
