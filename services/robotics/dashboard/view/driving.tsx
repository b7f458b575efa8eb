import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { ButtonPad, KeyHelp, Problem, useTeleop } from "../../view/controls.js";
import { IF_FRESH, type Teleop } from "../../view/teleop.js";
import { Stick } from "../../view/stick.js";
import { useAttempt, type Shared } from "./panel.js";

const UNTIL_DONE = { ...IF_FRESH, timeout: Infinity };

const Wheel = ({ name, power }: { name: string; power: number }): VNode => (
  <div
    class="wheel"
    role="meter"
    aria-label={`${name} wheel`}
    aria-valuemin={-1}
    aria-valuemax={1}
    aria-valuenow={power}
  >
    <span class="muted">{name}</span>
    <svg viewBox="-1 0 2 1" preserveAspectRatio="none">
      <rect x={Math.min(0, power)} width={Math.abs(power)} height="1" />
      <path d="M0 0V1" />
    </svg>
    <span>{Math.round(power * 100)} %</span>
  </div>
);

interface StepProps {
  teleop: Teleop;
  name: string;
  unit: string;
  initial: string;
  /** The labels for a positive and a negative step. */
  ways: [string, string];
  send: (amount: number, holder: string) => Promise<unknown>;
}

function Step({ teleop, name, unit, initial, ways, send }: StepProps): VNode {
  const [text, setText] = useState(initial);
  const amount = Number(text);
  const isValid = amount > 0 && amount < Infinity;
  return (
    <div class="step">
      <label>
        <span>{name}</span>
        <input
          type="number"
          min="0"
          step="any"
          value={text}
          aria-invalid={!isValid}
          onInput={(event) => setText(event.currentTarget.value)}
        />
        <span class="muted">{unit}</span>
      </label>
      {ways.map((way, i) => (
        <button
          key={way}
          class={teleop.step === way ? "primary" : ""}
          disabled={!isValid}
          onClick={() => teleop.take(way, (holder) => send(i === 0 ? amount : -amount, holder))}
        >
          {way}
        </button>
      ))}
    </div>
  );
}

export function Driving({
  state,
  dashboard,
  mayDrive,
  teleop,
  gamepad,
}: Shared & { teleop: Teleop; gamepad: string }): VNode {
  useTeleop(teleop);
  const [problem, attempt] = useAttempt();
  const move = (Distance: number, Holder: string): Promise<void> => dashboard.move({ Distance, Holder }, UNTIL_DONE);
  const turn = (Degrees: number, Holder: string): Promise<void> => dashboard.turn({ Degrees, Holder }, UNTIL_DONE);
  return (
    <>
      <fieldset class="controls" disabled={!mayDrive}>
        <div class="hand-controls">
          <Stick teleop={teleop} disabled={!mayDrive} />
          <ButtonPad teleop={teleop} />
        </div>
        <div class="wheels">
          <Wheel name="Left" power={state.LeftWheelPower} />
          <Wheel name="Right" power={state.RightWheelPower} />
        </div>
        {mayDrive ? <KeyHelp /> : <p class="muted">Only an operator may drive.</p>}
      </fieldset>
      <Problem text={problem || teleop.problem} />
      <fieldset class="strip" disabled={!mayDrive}>
        <Step teleop={teleop} name="Move" unit="m" initial="0.3" ways={["Ahead", "Back"]} send={move} />
        <Step teleop={teleop} name="Turn" unit="°" initial="45" ways={["Left", "Right"]} send={turn} />
      </fieldset>
      <div class="strip row">
        <span class={`badge ${state.DriveEnabled ? "good" : "warn"}`}>
          {state.DriveEnabled ? "Enabled" : "Disabled"}
        </span>
        <span class="muted grow clipped">{gamepad && `Gamepad: ${gamepad}`}</span>
        {mayDrive && (
          <button onClick={() => attempt(dashboard.enable({ Enable: !state.DriveEnabled }))}>
            {state.DriveEnabled ? "Disable motors" : "Enable motors"}
          </button>
        )}
      </div>
    </>
  );
}
