import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { conform } from "../../../data/conform.js";
import { toJson } from "../../../data/json.js";
import { readDraft } from "../../forms/draft.js";
import { blankDraft, Fields, ProblemList } from "../../forms/fields.js";
import { call, connection } from "../../node/connection.js";
import type { Description, Operation } from "../../node/description.js";
import { postJson } from "../../node/http.js";
import { useAction } from "../../node/requests.js";
import { useRole } from "../../node/session.js";
import { duration } from "../../parts/format.js";
import { Icon } from "../../parts/icon.js";
import { Badge, Card, Failure } from "../../parts/layout.js";
import { Tree } from "../../parts/tree.js";
import { Curl } from "./curl.js";
import { Runs } from "./runs.js";

interface FormProps {
  readonly path: string;
  readonly operation: Operation;
  /** Called when an action's run may have begun or ended. */
  readonly onRun: () => void;
}

function OperationForm({ path, operation, onRun }: FormProps): VNode {
  const { name, description, request: type, response } = operation;
  const [draft, setDraft] = useState(() => blankDraft(type));
  // A blank form is not scolded for being blank.
  const [isTouched, setTouched] = useState(false);
  const [detaches, setDetaches] = useState(false);
  const [wasDetached, setWasDetached] = useState(false);
  const isAction = operation.verb === "action";
  const sending = useAction<unknown>();
  const { value, problems } = readDraft(type, draft);
  const shown = isTouched ? problems : new Map<string, string>();
  const typed = (answer: unknown): unknown => response && conform(response, answer);

  function send(event: Event): void {
    event.preventDefault();
    setTouched(true);
    if (problems.size > 0) return;
    setWasDetached(detaches);
    sending.run(() => (isAction ? startAction() : call(path, name, value).then(typed)));
  }
  function startAction(): Promise<unknown> {
    const url = `${encodeURI(path)}?operation=${name}`;
    const ending = detaches
      ? postJson(url, toJson(type, value), { prefer: "respond-async" })
      : connection.call(path, name, value as object, { timeout: Infinity }).then(typed);
    onRun();
    return ending.finally(onRun);
  }
  function change(next: unknown): void {
    setTouched(true);
    setDraft(next);
  }
  return (
    <form class="padded stack tight" aria-label={name} onSubmit={send}>
      {description && <p class="muted">{description}</p>}
      <Fields {...{ type, draft }} problems={shown} onChange={change} />
      <div class="row">
        <button class="primary" aria-busy={sending.phase === "busy"}>
          {isAction ? "Start" : "Send"}
        </button>
        {isAction && (
          <label>
            <input type="checkbox" checked={detaches} onChange={(event) => setDetaches(event.currentTarget.checked)} />{" "}
            Go on if this page closes
          </label>
        )}
        <span role="status">
          {sending.phase === "busy" && <span class="muted loading">Waiting for the answer…</span>}
          {sending.phase === "done" && (
            <Badge tone="good">{wasDetached ? "Started" : `Done in ${duration(sending.tookMs!)}`}</Badge>
          )}
        </span>
        <ProblemList problems={shown} />
      </div>
      <Failure error={sending.error} />
      {response && sending.phase === "done" && !wasDetached && (
        <div class="card">
          <Tree label="Answer" type={response} value={sending.value} />
        </div>
      )}
      {problems.size === 0 && <Curl path={`${path}/${name}`} json={toJson(type, value)} />}
    </form>
  );
}

/** A form for each operation that the user may send. */
export function Operations({ path, description }: { path: string; description: Description }): VNode {
  const isOperator = useRole(path) === "operator";
  const [starts, setStarts] = useState(0);
  const requestable = description.operations.filter(({ verb }) => verb !== "event");
  const usable = requestable.filter(({ verb }) => isOperator || verb === "query");
  const withheld = requestable.filter((operation) => !usable.includes(operation)).map(({ name }) => name);
  return (
    <Card title="Operations">
      {requestable
        .filter(({ verb }) => verb === "action")
        .map((operation) => (
          <Runs key={`runs of ${operation.name}`} {...{ path, operation, starts }} />
        ))}
      {usable.map((operation) => (
        <details key={operation.name} class="entry" open={usable.length === 1 || undefined}>
          <summary>
            <Icon name="chevron" />
            <strong>{operation.name}</strong>
            <span class="muted clipped grow when-closed">{operation.description}</span>
            <span class="chip">{operation.verb}</span>
          </summary>
          <OperationForm {...{ path, operation }} onRun={() => setStarts((count) => count + 1)} />
        </details>
      ))}
      {withheld.length > 0 && <p class="padded muted">For operators only: {withheld.join(", ")}.</p>}
      {requestable.length === 0 && <p class="empty">It has only the standard ones.</p>}
    </Card>
  );
}
