import type { VNode } from "preact";
import type { ContractDescription } from "../../host/describe.js";
import { call } from "../node/connection.js";
import { useAnswer } from "../node/requests.js";
import { DIAGNOSTICS, type ServiceRow } from "../node/services.js";
import { Icon } from "../parts/icon.js";

const MAX_LINKS = 4;
const SIMULATION = "http://schemas.microsoft.com/robotics/2006/04/simulationengine.html";

const isSimulation = ({ Contract }: ServiceRow): boolean => Contract === SIMULATION;

function ViewLink({ row }: { row: ServiceRow }): VNode {
  const { Path, Contract } = row;
  const { value } = useAnswer(() => call<ContractDescription>(DIAGNOSTICS, "describe", { Path }), [Contract]);
  const [title, description] = isSimulation(row)
    ? ["Open the simulation", "Watch the world in 3D, and drive its robots"]
    : [`Open ${Path}`, value?.Description ?? "It has a view of its own"];
  return (
    <a class={`card view-link ${isSimulation(row) ? "foremost" : ""}`} href={Path}>
      <Icon name={isSimulation(row) ? "cube" : "window"} />
      <span class="grow">
        <strong class="clipped">{title}</strong>
        <span class="clipped">{description}</span>
      </span>
      <Icon name="chevron" />
    </a>
  );
}

/** The way to the services that have something of their own to show. A simulation comes first. */
export function ViewLinks({ rows }: { rows: readonly ServiceRow[] }): VNode | null {
  const shown = rows.filter((row) => row.HasView).sort((a, b) => Number(isSimulation(b)) - Number(isSimulation(a)));
  if (shown.length === 0) return null;
  return (
    <nav class="view-links" aria-label="Views">
      {shown.slice(0, MAX_LINKS).map((row) => (
        <ViewLink key={row.Path} row={row} />
      ))}
    </nav>
  );
}
