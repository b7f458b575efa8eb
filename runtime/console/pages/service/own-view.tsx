import type { VNode } from "preact";
import { useEffect, useRef, useState } from "preact/hooks";
import type { ViewContext } from "../../../client/view.js";
import { withBase } from "../../node/base-path.js";
import { connection } from "../../node/connection.js";
import type { LiveState } from "../../node/live-state.js";
import { useRole } from "../../node/session.js";
import { Failure } from "../../parts/layout.js";

export interface ViewFiles {
  readonly Module: string;
  readonly Styles: readonly string[];
  /** Why the node cannot serve the module. */
  readonly Problem?: string;
}

type Cleanup = () => void;
type Mount = (element: HTMLElement, context: ViewContext) => Cleanup | undefined | Promise<Cleanup | undefined>;

function linkStyle(href: string, signal: AbortSignal): Promise<unknown> {
  const link = Object.assign(document.createElement("link"), { rel: "stylesheet", href });
  document.head.append(link);
  signal.addEventListener("abort", () => link.remove());
  return new Promise((resolve) => (link.onload = link.onerror = resolve));
}

async function mountView(files: ViewFiles, element: HTMLElement, context: ViewContext): Promise<void> {
  const { signal } = context;
  if (files.Problem !== undefined) throw new Error(files.Problem);
  const [module] = await Promise.all([
    import(/* @vite-ignore */ withBase(files.Module)) as Promise<{ default?: Mount }>,
    ...files.Styles.map((href) => linkStyle(withBase(href), signal)),
  ]);
  if (typeof module.default !== "function") throw new Error("its default export must be mount(element, context)");
  if (signal.aborted) return;
  const cleanup = await module.default(element, context);
  if (typeof cleanup !== "function") return;
  if (signal.aborted) cleanup();
  else signal.addEventListener("abort", () => cleanup());
}

/** Gives a service's own browser module an element. It is mounted anew when the user's role changes. */
export function OwnView({ path, files, live }: { path: string; files: ViewFiles; live: LiveState }): VNode {
  const host = useRef<HTMLDivElement>(null);
  const role = useRole(path);
  const [error, setError] = useState<unknown>(undefined);

  useEffect(() => {
    if (role === undefined) return;
    const ending = new AbortController();
    const { signal } = ending;
    const element = host.current!.appendChild(document.createElement("div"));
    function fail(cause: unknown): void {
      const reason = cause instanceof Error ? cause.message : String(cause);
      setError({ message: `The view ${files.Module.split("/").at(-1)} failed: ${reason}` });
    }
    function onState(listener: (state: unknown) => void): void {
      function tell(state: unknown): void {
        try {
          if (state !== undefined) listener(structuredClone(state));
        } catch (cause) {
          fail(cause);
        }
      }
      if (signal.aborted) return;
      signal.addEventListener("abort", live.state.listen(tell));
      tell(live.state.value);
    }
    setError(undefined);
    mountView(files, element, { connection, path, role, signal, onState }).catch(fail);
    return () => {
      ending.abort();
      element.remove();
    };
  }, [files.Module, files.Problem, role]);

  return (
    <div class="stack">
      <Failure error={error} />
      <div ref={host} class="view" />
    </div>
  );
}
