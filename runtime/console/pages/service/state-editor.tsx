import type { VNode } from "preact";
import { useEffect, useMemo, useRef, useState } from "preact/hooks";
import { writableType } from "../../../data/fields/projection.js";
import type { StructDeclaration } from "../../../data/type.js";
import { changesBetween, draftOf, readDraft } from "../../forms/draft.js";
import { Fields, ProblemList } from "../../forms/fields.js";
import { postJson } from "../../node/http.js";
import { useAction } from "../../node/requests.js";
import { Failure } from "../../parts/layout.js";
import { idOf } from "../../parts/tree-rows.js";
import { Curl } from "./curl.js";

interface Props {
  readonly path: string;
  readonly type: StructDeclaration;
  /** As it is on the node now. */
  readonly state: unknown;
  readonly onClose: () => void;
}

/** Edits a copy of the state, and saves only the fields that the user changed, so that live ones are not set back. */
export function StateEditor({ path, type: declared, state, onClose }: Props): VNode {
  const type = writableType(declared) as StructDeclaration;
  const [original] = useState(state);
  const [draft, setDraft] = useState(() => draftOf(type, original));
  const saving = useAction<void>();
  const form = useRef<HTMLFormElement>(null);
  useEffect(() => form.current?.querySelector<HTMLElement>("input, select, textarea, button")?.focus(), []);

  const { problems, changes } = useMemo(() => {
    const { value, problems } = readDraft(type, draft);
    return { problems, changes: problems.size === 0 ? changesBetween(type, original, value) : undefined };
  }, [draft]);
  const mine = changes?.paths.map(idOf) ?? [];
  const theirs = mine.length === 0 ? [] : changesBetween(type, original, state).paths.map(idOf);
  const contested = saving.phase === "busy" ? [] : mine.filter((id) => theirs.includes(id));
  const fields = useMemo(() => <Fields {...{ type, draft, problems }} onChange={setDraft} />, [draft]);

  function save(event: Event): void {
    event.preventDefault();
    if (changes === undefined) form.current?.querySelector<HTMLElement>("[aria-invalid=true]")?.focus();
    else if (mine.length === 0) onClose();
    else saving.run(() => postJson(path, changes.json).then(onClose));
  }
  return (
    <form ref={form} class="padded stack" aria-label="Edit the state" onSubmit={save}>
      {fields}
      {contested.length > 0 && (
        <p class="notice warn" role="status">
          Changed on the node since you began: {contested.join(", ")}. Saving overwrites that.
        </p>
      )}
      <Failure error={saving.error} />
      {mine.length > 0 && <Curl path={path} json={changes?.json} />}
      <div class="row pinned">
        <button class="primary" aria-busy={saving.phase === "busy"}>
          Save
        </button>
        <button type="button" onClick={onClose}>
          Cancel
        </button>
        <ProblemList problems={problems} />
      </div>
    </form>
  );
}
