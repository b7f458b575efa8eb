import type { VNode } from "preact";
import { useEffect, useRef } from "preact/hooks";
import { plural } from "../../parts/format.js";
import { Badge, Card } from "../../parts/layout.js";
import { Findings } from "./findings.js";
import type { ManifestDocument } from "./manifest-document.js";

const TYPING_PAUSE_MS = 400;

/** What `check` finds, and the XML to read or edit. */
export function Source({ doc, mayEdit }: { doc: ManifestDocument; mayEdit: boolean }): VNode {
  const { typed, saved } = doc.value;
  const { Text, Problems } = doc.value.review!;
  const box = useRef<HTMLTextAreaElement>(null);
  // A text box knows only one kind of line end.
  const lineEnd = /\r\n?|\n/.exec(saved!.Review.Text)?.[0] ?? "\n";

  useEffect(() => {
    const timer = typed === undefined ? undefined : setTimeout(() => doc.change(), TYPING_PAUSE_MS);
    return () => clearTimeout(timer);
  }, [typed]);

  function select(line: number): void {
    const area = box.current!;
    const lines = area.value.split("\n");
    const start = lines.slice(0, line - 1).reduce((sum, { length }) => sum + length + 1, 0);
    area.focus();
    area.setSelectionRange(start, start + (lines[line - 1]?.length ?? 0));
    area.scrollTop = ((line - 1) * area.scrollHeight) / lines.length - area.clientHeight / 2;
    area.scrollLeft = 0;
  }
  const errors = Problems.filter(({ Severity }) => Severity === "error").length;
  const verdict = (
    <span class="row" role="status">
      {errors > 0 && <Badge tone="bad">{plural(errors, "error")}</Badge>}
      {Problems.length > errors && <Badge tone="warn">{plural(Problems.length - errors, "warning")}</Badge>}
      {Problems.length === 0 && <Badge tone="good">No problems</Badge>}
    </span>
  );
  return (
    <div class="source">
      <Card title="XML" actions={verdict}>
        <textarea
          ref={box}
          aria-label="The manifest's XML"
          wrap="off"
          spellcheck={false}
          readOnly={!mayEdit}
          value={(typed ?? Text).replace(/\r\n?/g, "\n")}
          onInput={(event) => doc.type(event.currentTarget.value.replaceAll("\n", lineEnd))}
        />
        {Problems.length > 0 && (
          <div class="padded stack tight findings" role="group" aria-label="Findings">
            <Findings problems={Problems} onLine={select} />
          </div>
        )}
      </Card>
    </div>
  );
}
