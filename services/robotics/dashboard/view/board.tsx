import type { VNode } from "preact";
import { Problem } from "../../view/controls.js";
import type { Teleop } from "../../view/teleop.js";
import { Camera } from "./camera.js";
import { Driving } from "./driving.js";
import { LaserPlot } from "./laser-plot.js";
import { Panel, selectedOf, useAttempt, type Shared, type State } from "./panel.js";

function NodeChoice({ state, dashboard, mayDrive }: Shared): VNode {
  const [problem, attempt] = useAttempt();
  function connect(event: SubmitEvent): void {
    event.preventDefault();
    const input = (event.currentTarget as HTMLFormElement).querySelector("input")!;
    attempt(dashboard.connect({ Node: input.value.trim() }));
    // The keys drive only while no field has the focus.
    input.blur();
  }
  return (
    <>
      <form class="row node-choice" onSubmit={connect}>
        <label for="robot-node">Robot's node</label>
        <input
          id="robot-node"
          key={state.Node}
          defaultValue={state.Node}
          placeholder="This node, or such as http://robot:50000"
          spellcheck={false}
          disabled={!mayDrive}
        />
        {mayDrive && <button>Connect</button>}
      </form>
      <Problem text={problem || state.Problem} />
    </>
  );
}

const Contacts = ({ contacts }: { contacts: State["Contacts"] }): VNode => (
  <ul class="contacts padded">
    {contacts.length === 0 && <li class="muted">It has no sensors.</li>}
    {contacts.map(({ Name, HardwareIdentifier, Pressed }, i) => (
      <li key={i} class={Pressed ? "pressed" : ""}>
        <span class="clipped">{Name || `Sensor ${HardwareIdentifier}`}</span>
        <span class={`badge ${Pressed ? "bad" : "plain"}`}>{Pressed ? "Pressed" : "Free"}</span>
      </li>
    ))}
  </ul>
);

export function Board({ teleop, gamepad, ...shared }: Shared & { teleop: Teleop; gamepad: string }): VNode {
  const { state, dashboard } = shared;
  return (
    <div class="stack dashboard">
      <NodeChoice {...shared} />
      <div class="columns">
        <div class="stack">
          <Panel {...shared} kind="Drive">
            <Driving {...shared} teleop={teleop} gamepad={gamepad} />
          </Panel>
          <Panel {...shared} kind="Bumper">
            <Contacts contacts={state.Contacts} />
          </Panel>
        </div>
        <div class="stack">
          <Panel {...shared} kind="Laser">
            <LaserPlot key={selectedOf(state, "Laser")} dashboard={dashboard} />
          </Panel>
          <Panel {...shared} kind="Camera">
            <Camera key={selectedOf(state, "Camera")} dashboard={dashboard} />
          </Panel>
        </div>
      </div>
    </div>
  );
}
