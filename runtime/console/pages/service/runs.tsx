/** The runs of an action, whoever started them, with their progress and a button that cancels each. */
import type { VNode } from "preact";
import { useEffect, useMemo } from "preact/hooks";
import { fromJson } from "../../../data/json.js";
import type { StructDeclaration } from "../../../data/type.js";
import type { Operation } from "../../node/description.js";
import { deleteAt, fetchJson } from "../../node/http.js";
import { polled, useAction } from "../../node/requests.js";
import { useRole } from "../../node/session.js";
import { Badge, Failure, type Tone } from "../../parts/layout.js";
import { useStore } from "../../parts/store.js";
import { Tree } from "../../parts/tree.js";

interface Run {
  readonly Id: string;
  readonly Status: "running" | "succeeded" | "failed" | "cancelled";
  readonly Detached: boolean;
  readonly StartedAt: string;
  readonly Fraction?: number;
  readonly Progress?: unknown;
  readonly Response?: unknown;
  readonly Fault?: unknown;
}

const TONES: Record<Run["Status"], Tone> = { running: "plain", succeeded: "good", failed: "bad", cancelled: "warn" };

const valueTree = (label: string, type: StructDeclaration | undefined, json: unknown): VNode | null =>
  type === undefined || json === undefined ? null : (
    <div class="card">
      <Tree label={label} type={type} value={fromJson(type, json, { lenient: true })} />
    </div>
  );

interface RunProps {
  readonly run: Run;
  readonly operation: Operation;
  /** Undefined for a user who may not cancel. */
  readonly onCancel: (() => void) | undefined;
}

function RunView({ run, operation, onCancel }: RunProps): VNode {
  const isRunning = run.Status === "running";
  return (
    <div class="padded stack tight" role="group" aria-label={`Run of ${operation.name}`}>
      <div class="row">
        <strong>{operation.name}</strong>
        <Badge tone={TONES[run.Status]}>{run.Status}</Badge>
        <span class="muted">
          started {new Date(run.StartedAt).toLocaleTimeString()}
          {run.Detached && ", detached"}
        </span>
        {isRunning && <progress class="grow" aria-label="Progress" value={run.Fraction} />}
        {isRunning && onCancel && (
          <button type="button" onClick={onCancel}>
            Cancel
          </button>
        )}
      </div>
      {isRunning && valueTree("Report", operation.progress, run.Progress)}
      {valueTree("Result", operation.response, run.Response)}
      {run.Status === "failed" && <Failure error={run.Fault} />}
    </div>
  );
}

/** The runs that are under way, or else the last detached one. They are read anew when `starts` changes. */
export function Runs({ path, operation, starts }: { path: string; operation: Operation; starts: number }): VNode {
  const url = encodeURI(`${path}/${operation.name}`);
  const store = useMemo(() => polled(() => fetchJson<{ Runs: Run[] }>(url)), [url]);
  const runs = useStore(store).value?.Runs ?? [];
  const running = runs.filter(({ Status }) => Status === "running");
  const cancelling = useAction<void>();
  const mayCancel = useRole(path) === "operator";
  useEffect(() => store.refresh(), [store, starts]);
  const cancel = ({ Id }: Run): void => cancelling.run(() => deleteAt(`${url}/${Id}`).finally(() => store.refresh()));
  return (
    <>
      {(running.length > 0 ? running : runs.slice(-1)).map((run) => (
        <RunView key={run.Id} {...{ run, operation }} onCancel={mayCancel ? () => cancel(run) : undefined} />
      ))}
      <Failure error={cancelling.error} />
    </>
  );
}
