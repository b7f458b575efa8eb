import type { VNode } from "preact";
import { useEffect, useRef, useState } from "preact/hooks";
import { fetchText } from "../../node/http.js";
import type { LiveState } from "../../node/live-state.js";
import type { Outcome } from "../../node/requests.js";
import { useRole } from "../../node/session.js";
import { Failure, Loading } from "../../parts/layout.js";
import { throttle } from "../../parts/throttle.js";

const PAUSE_MS = 250;

interface Props {
  readonly path: string;
  readonly url: string;
}

const entriesOf = (page: Document): string => JSON.stringify([...page.forms].map((form) => [...new FormData(form)]));

/** Loading the frame again would flicker, so its content is replaced. */
function draw(page: Document, html: string, mayChange: boolean): void {
  page.documentElement.innerHTML = html;
  page.head.prepend(Object.assign(page.createElement("base"), { target: "_top" }));
  for (const control of page.querySelectorAll("form[method=post i] :is(input, select, textarea, button)")) {
    if (!mayChange) control.setAttribute("disabled", "");
  }
}

/** It loads `url` once, for the policy that comes with it, and then shows `html`. */
function Frame({ path, url, html }: Props & { html: string }): VNode {
  const frame = useRef<HTMLIFrameElement>(null);
  const mayChange = useRole(path) === "operator";
  const [page, setPage] = useState<Document | null>(null);
  const [isHeld, setHeld] = useState(false);
  /** What the forms held when they were drawn. */
  const entries = useRef<string | undefined>(undefined);

  function show(page: Document): void {
    draw(page, html, mayChange);
    entries.current = entriesOf(page);
    setHeld(false);
  }
  useEffect(() => {
    if (page === null) return;
    const isFocused = page.hasFocus() && page.activeElement !== page.body;
    if (entries.current !== undefined && (isFocused || entriesOf(page) !== entries.current)) setHeld(true);
    else show(page);
  }, [page, html, mayChange]);

  useEffect(() => {
    if (page === null) return;
    const root = page.documentElement;
    const fit = () => frame.current?.style.setProperty("height", `${root.offsetHeight + 1}px`);
    const sizes = new ResizeObserver(() => requestAnimationFrame(fit));
    sizes.observe(root);
    return () => sizes.disconnect();
  }, [page]);

  return (
    <>
      <iframe
        ref={frame}
        class="card styled"
        title={`The view of ${path}`}
        src={url}
        onLoad={(event) => setPage(event.currentTarget.contentDocument)}
      />
      {isHeld && (
        <p class="notice warn" role="status">
          The state has changed. The page waits while you use it.{" "}
          <button onClick={() => show(page!)}>Show the new state</button>
        </p>
      )}
    </>
  );
}

/** What a service's stylesheet makes of its state. */
export function StyledView({ path, url, live }: Props & { live: LiveState }): VNode {
  const [{ value: html, error }, setOutcome] = useState<Outcome<string>>({});
  useEffect(() => {
    const asking = throttle(PAUSE_MS, () =>
      fetchText(url).then(
        (value) => setOutcome({ value }),
        (error: unknown) => setOutcome(({ value }) => ({ value, error })),
      ),
    );
    const stopListening = live.state.listen(() => asking.ask());
    asking.ask();
    return () => {
      stopListening();
      asking.stop();
    };
  }, [url]);
  return (
    <div class="stack">
      <Failure error={error} />
      {html === undefined ? error === undefined && <Loading /> : <Frame {...{ path, url, html }} />}
    </div>
  );
}
