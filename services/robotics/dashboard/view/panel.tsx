import type { Client, StateOf } from "dsshost/client";
import type { ComponentChildren, VNode } from "preact";
import { useState } from "preact/hooks";
import { Problem } from "../../view/controls.js";
import type { SimpleDashboard } from "../contract.js";

export type State = StateOf<typeof SimpleDashboard>;
export type Dashboard = Client<typeof SimpleDashboard>;
type Kind = State["Services"][number]["Kind"];

export interface Shared {
  state: State;
  dashboard: Dashboard;
  mayDrive: boolean;
}

export const selectedOf = ({ Services }: State, kind: Kind): string | undefined =>
  Services.find(({ Kind, Selected }) => Kind === kind && Selected)?.Service;

const pathOf = (uri: string): string => uri.replace(/^[\w.]+:\/\/[^/]*/, "");

/** Returns the error message of the latest request, and a function that tracks a request. */
export function useAttempt(): [string, (request: Promise<unknown>) => void] {
  const [problem, setProblem] = useState("");
  return [
    problem,
    (request) => {
      setProblem("");
      request.catch((error: Error) => setProblem(error.message));
    },
  ];
}

/** A card for one kind of service, with the choice among those that were found. */
export function Panel(props: Shared & { kind: Kind; children: ComponentChildren }): VNode {
  const { state, dashboard, mayDrive, kind, children } = props;
  const [problem, attempt] = useAttempt();
  const found = state.Services.filter(({ Kind }) => Kind === kind).map(({ Service }) => Service);
  const selected = selectedOf(state, kind);
  const choice = (
    <select
      aria-label={`${kind} service`}
      disabled={!mayDrive}
      value={selected ?? ""}
      onChange={(event) => attempt(dashboard.select({ Service: event.currentTarget.value }))}
    >
      {selected === undefined && <option value="">Choose…</option>}
      {found.map((uri) => (
        <option key={uri} value={uri}>
          {pathOf(uri)}
        </option>
      ))}
    </select>
  );
  const lack = found.length === 0 ? `No ${kind.toLowerCase()} is running on this node.` : "The chosen one has gone.";
  return (
    <section class="card" aria-label={kind}>
      <header>
        <h2>{kind}</h2>
        {found.length > (selected === undefined ? 0 : 1) ? choice : <code class="muted">{pathOf(selected ?? "")}</code>}
      </header>
      <Problem text={problem} />
      {selected === undefined ? <p class="empty">{lack}</p> : children}
    </section>
  );
}
