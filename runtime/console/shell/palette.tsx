import type { VNode } from "preact";
import { useLayoutEffect, useRef, useState } from "preact/hooks";
import { overview, portsOf } from "../node/services.js";
import { serviceHref, type Page } from "../pages.js";
import { contractName, matcher } from "../parts/format.js";
import { useStore } from "../parts/store.js";
import { navigate } from "./router.js";

const MAX_SHOWN = 10;

/** Goes to any page or service by a part of its name. */
export function Palette({ pages, onClose }: { pages: readonly Page[]; onClose: () => void }): VNode {
  const dialog = useRef<HTMLDialogElement>(null);
  useLayoutEffect(() => dialog.current?.showModal(), []);
  const [search, setSearch] = useState("");
  const [active, setActive] = useState(0);
  const ports = useStore(overview).value?.rows.flatMap(portsOf) ?? [];
  const matches = matcher(search);
  const choices = [
    ...pages.map(({ title, at }) => ({ name: title, note: "page", href: at })),
    ...ports.map(({ Path, Contract }) => ({ name: Path, note: contractName(Contract), href: serviceHref(Path) })),
  ]
    .filter(({ name, note }) => matches(`${name} ${note}`))
    .slice(0, MAX_SHOWN);

  function go(href: string | undefined): void {
    if (href === undefined) return;
    dialog.current?.close();
    navigate(href);
  }
  function onKeyDown(event: KeyboardEvent): void {
    const step = { ArrowDown: 1, ArrowUp: -1, Enter: 0 }[event.key];
    if (step === undefined || choices.length === 0) return;
    event.preventDefault();
    if (step === 0) go(choices[active]?.href);
    else setActive((active + step + choices.length) % choices.length);
  }
  const closeIfOutside = (event: Event) => event.target === dialog.current && dialog.current?.close();

  return (
    <dialog ref={dialog} class="palette" aria-label="Go to" onClose={onClose} onClick={closeIfOutside}>
      <input
        type="text"
        role="combobox"
        aria-label="Service or page"
        aria-expanded="true"
        aria-controls="palette-choices"
        aria-activedescendant={`palette-${active}`}
        placeholder="Go to a service or page"
        spellcheck={false}
        value={search}
        onKeyDown={onKeyDown}
        onInput={(event) => {
          setSearch(event.currentTarget.value);
          setActive(0);
        }}
      />
      <div id="palette-choices" role="listbox" aria-label="Matches">
        {choices.map(({ name, note, href }, at) => (
          <div id={`palette-${at}`} role="option" aria-selected={at === active} onClick={() => go(href)}>
            <span class="clipped">{name}</span>
            <span class="muted">{note}</span>
          </div>
        ))}
      </div>
      {choices.length === 0 && <p class="empty">Nothing matches.</p>}
    </dialog>
  );
}
