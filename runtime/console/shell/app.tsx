import type { ComponentChildren, VNode } from "preact";
import { useEffect, useErrorBoundary, useRef } from "preact/hooks";
import { status } from "../node/connection.js";
import { PAGES } from "../pages.js";
import { ServicePage } from "../pages/service/service-page.js";
import { Failure } from "../parts/layout.js";
import { useStore } from "../parts/store.js";
import { place } from "./router.js";
import { Sidebar } from "./sidebar.js";

/** A page that throws takes only itself down. */
function Contained({ children }: { children: ComponentChildren }): VNode {
  const [error] = useErrorBoundary(reportError) as [unknown, unknown];
  return error === undefined ? <>{children}</> : <Failure error={error} />;
}

export function App(): VNode {
  const { path, tab } = useStore(place);
  const now = useStore(status);
  const page = PAGES.find(({ at }) => at === (tab === "" ? path : `${path}#${tab}`));
  const name = page?.title ?? path;

  const main = useRef<HTMLElement>(null);
  const isFirst = useRef(true);
  useEffect(() => {
    document.title = `${name} · ${location.host}`;
    // As after a page load, the keyboard starts from the top of what is new.
    if (!isFirst.current) main.current?.focus({ preventScroll: true });
    isFirst.current = false;
  }, [name]);

  return (
    <div class="console">
      <button class="skip primary" onClick={() => main.current?.focus()}>
        Skip to content
      </button>
      <Sidebar current={page} />
      <main ref={main} tabIndex={-1} class={now === "unreachable" || now === "signed out" ? "stale" : undefined}>
        {now === "unreachable" && (
          <p class="notice bad offline" role="alert">
            <strong>The node is unreachable.</strong> This is what it last said. Trying again…
          </p>
        )}
        {now === "signed out" && (
          <p class="notice warn offline" role="alert">
            <strong>The node no longer knows you.</strong> <button onClick={() => location.reload()}>Sign in</button>
          </p>
        )}
        <Contained key={name}>{page ? <page.Content /> : <ServicePage path={path} tab={tab} />}</Contained>
      </main>
    </div>
  );
}
