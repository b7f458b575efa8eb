import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { conform } from "../../../data/conform.js";
import { sizeOf } from "../../../data/size.js";
import type { StructDeclaration } from "../../../data/type.js";
import type { Heard } from "../../node/connection.js";
import type { Description } from "../../node/description.js";
import { Feed } from "../../parts/feed.js";
import { preview, timeOfDay } from "../../parts/format.js";
import { Icon } from "../../parts/icon.js";
import { Card } from "../../parts/layout.js";
import { usePause } from "../../parts/pause.js";
import { useStore } from "../../parts/store.js";
import { useMore } from "../../parts/table.js";
import { Tree } from "../../parts/tree.js";

const KEPT = 100;
const LINES_AT_A_TIME = 25;
const MAX_KEPT_BYTES = 64 * 1024;

interface Entry extends Heard {
  readonly time: Date;
  /** Undefined for a gap, and where `body` is only a preview of one that was too large to keep. */
  readonly type: StructDeclaration | undefined;
}

export class NotificationFeed extends Feed<Entry> {
  private readonly types: ReadonlyMap<string, StructDeclaration>;

  constructor({ state, operations }: Description) {
    super(KEPT);
    this.types = new Map([["replace", state], ...operations.map(({ name, request }) => [name, request] as const)]);
  }

  readonly hear = ({ op, seq, body }: Heard): void => {
    const type = this.types.get(op);
    const isKept = type !== undefined && sizeOf(type, body) <= MAX_KEPT_BYTES;
    this.add({ op, seq, time: new Date(), type: isKept ? type : undefined, body: isKept ? body : preview(body) });
  };
}

function Line({ entry: { time, seq, op, type, body } }: { entry: Entry }): VNode {
  const [isOpen, setOpen] = useState(false);
  const text = type ? preview(body) : (body as string);
  const instead = op === "gap" ? "This page fell behind, and missed some." : "It was too large to keep.";
  return (
    <details class="entry notification" onToggle={(event) => setOpen(event.currentTarget.open)}>
      <summary>
        <Icon name="chevron" />
        <time class="muted wide">{timeOfDay(time)}</time>
        <span class="muted">#{seq}</span>
        <strong class={op === "gap" ? "warn" : undefined}>{op}</strong>
        <span class="clipped grow">{text}</span>
      </summary>
      {isOpen && (type ? <Tree label={op} type={type} value={conform(type, body)} /> : <p class="empty">{instead}</p>)}
    </details>
  );
}

export function Notifications({ feed }: { feed: NotificationFeed }): VNode {
  const [entries, pauseButton] = usePause(useStore(feed.shown));
  const [shown, more] = useMore(entries.length, LINES_AT_A_TIME);
  return (
    <Card title={`The newest ${KEPT} since this page opened`} actions={pauseButton}>
      {entries
        .toReversed()
        .slice(0, shown)
        .map((entry) => (
          <Line key={entry.key} entry={entry} />
        ))}
      {more}
      {entries.length === 0 && <p class="empty">None yet.</p>}
    </Card>
  );
}
