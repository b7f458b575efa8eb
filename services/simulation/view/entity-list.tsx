import type { VNode } from "preact";
import { useEffect, useMemo, useRef, useState } from "preact/hooks";
import type { Session } from "./session.js";
import type { Entity } from "./types.js";

const MAX_ROWS = 200;
const MAX_INDENT_DEPTH = 4;

const hasProblem = ({ Error, Warning }: Entity): boolean => (Error ?? Warning) !== undefined;
const plural = (count: number, noun: string): string => `${count} ${noun}${count === 1 ? "" : "s"}`;

function Row({ session, entity, onPick }: { session: Session; entity: Entity; onPick: () => void }): VNode {
  const { Id, Name, Error, Warning } = entity;
  const depth = Math.min(MAX_INDENT_DEPTH, session.feed.ancestryOf(Name).length - 1);
  return (
    <li
      id={`entity-${Id}`}
      role="option"
      aria-selected={entity === session.selected}
      style={{ "--depth": depth }}
      title={Error ?? Warning ?? Name}
      onClick={() => (session.select(Name), onPick())}
    >
      <span class="clipped grow">{Name}</span>
      {session.drives.paths.has(Name) && <span class="chip">robot</span>}
      {hasProblem(entity) && <span class={`badge ${Error ? "bad" : "warn"}`}>{Error ? "error" : "warning"}</span>}
    </li>
  );
}

/** `onPick` is called on a click, after which the arrow keys should drive the robot and not move in the list. */
export function EntityList({ session, onPick }: { session: Session; onPick: () => void }): VNode {
  const { selected, drives } = session;
  const { entities } = session.feed;
  const [search, setSearch] = useState("");
  const [wantsProblems, setWantsProblems] = useState(false);
  const list = useRef<HTMLUListElement>(null);
  const problems = useMemo(() => [...entities.values()].filter(hasProblem), [entities]);
  const onlyProblems = wantsProblems && problems.length > 0;
  const found = useMemo(() => {
    const words = search.trim().toLowerCase();
    const all = onlyProblems ? problems : [...entities.values()];
    return all.filter(({ Name, Type }) => `${Name} ${Type}`.toLowerCase().includes(words));
  }, [entities, search, onlyProblems]);
  const at = selected ? found.indexOf(selected) : -1;
  const first = at < MAX_ROWS ? 0 : at - (at % MAX_ROWS);
  const rows = useMemo(
    () =>
      found.slice(first, first + MAX_ROWS).map((entity) => <Row key={entity.Id} {...{ session, entity, onPick }} />),
    [found, first, selected, drives.paths],
  );

  // scrollIntoView would also scroll the viewport off a phone's screen.
  useEffect(() => {
    const [box, row] = [list.current!, list.current!.querySelector<HTMLElement>("[aria-selected=true]")];
    if (!row) return;
    const lowest = row.offsetTop + row.offsetHeight - box.clientHeight;
    box.scrollTop = Math.min(row.offsetTop, Math.max(box.scrollTop, lowest));
  }, [selected?.Name]);

  function onKeyDown(event: KeyboardEvent): void {
    const to = { ArrowDown: at + 1, ArrowUp: at - 1, Home: 0, End: found.length - 1 }[event.key];
    if (to === undefined && event.key !== "Enter") return;
    event.preventDefault();
    event.stopPropagation();
    if (to === undefined) onPick();
    else if (found[to]) session.select(found[to].Name);
  }

  return (
    <section class="entities">
      <div class="row">
        <h2 class="grow">
          Entities <span class="muted">{entities.size}</span>
        </h2>
        {problems.length > 0 && (
          <button
            class={`problems ${problems.some(({ Error }) => Error) ? "bad" : "warn"}`}
            aria-pressed={onlyProblems}
            onClick={() => setWantsProblems(!onlyProblems)}
          >
            {plural(problems.length, "problem")}
          </button>
        )}
      </div>
      <input
        type="search"
        aria-label="Search entities"
        placeholder="Search"
        value={search}
        onInput={(event) => setSearch(event.currentTarget.value)}
      />
      <ul
        ref={list}
        role="listbox"
        aria-label="Entities"
        aria-activedescendant={selected && at >= 0 ? `entity-${selected.Id}` : undefined}
        tabIndex={0}
        onKeyDown={onKeyDown}
      >
        {rows}
      </ul>
      {found.length === 0 && entities.size > 0 && <p class="muted">None match.</p>}
      {found.length > MAX_ROWS && (
        <p class="muted">
          {first + 1} to {first + rows.length} of {found.length}. Search for others.
        </p>
      )}
    </section>
  );
}
