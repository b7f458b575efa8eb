/** The address bar is the console's state: the path names a service, the hash a page or tab, the query the filters. */
import { withBase, withoutBase } from "../node/base-path.js";
import { Store, useStore } from "../parts/store.js";

export interface RouteLocation {
  readonly path: string;
  /** Without the #. */
  readonly tab: string;
  readonly query: URLSearchParams;
}

const here = (): RouteLocation => ({
  path: (withoutBase(location.pathname) ?? "/").toLowerCase().replace(/(.)\/+$/, "$1"),
  tab: location.hash.slice(1),
  query: new URLSearchParams(location.search),
});

export const place = new Store(here());

export function navigate(target: string): void {
  const url = withBase(target);
  const before = location.pathname;
  if (new URL(url, location.href).href !== location.href) history.pushState(null, "", url);
  if (location.pathname !== before) scrollTo(0, 0);
  place.set(here());
}

/** Changes the query and the hash of the present page, without a new entry in the browser's history. */
export function replaceQuery(queryAndHash: string): void {
  history.replaceState(null, "", location.pathname + queryAndHash);
  place.set(here());
}

/** A filter that is kept in the URL, so that a reload or a link shows the same. */
export function useParameter(name: string): [string, (value: string) => void] {
  function set(value: string): void {
    const url = new URL(location.href);
    if (value === "") url.searchParams.delete(name);
    else url.searchParams.set(name, value);
    history.replaceState(null, "", url);
    place.set(here());
  }
  return [useStore(place).query.get(name) ?? "", set];
}

/** Follows links within the node without loading the page anew. One with a `target` is left to the browser. */
export function followLinks(): void {
  addEventListener("popstate", () => place.set(here()));
  addEventListener("click", (event) => {
    const link = (event.target as Element).closest("a[href]:not([target], [download])");
    const isPlain = event.button === 0 && !(event.ctrlKey || event.metaKey || event.shiftKey || event.altKey);
    if (link === null || !isPlain || event.defaultPrevented) return;
    const url = new URL(link.getAttribute("href")!, location.href);
    if (url.origin !== location.origin || url.searchParams.has("format")) return;
    // Another node may be under another path of the same proxy.
    if (withoutBase(url.pathname) === undefined) return;
    event.preventDefault();
    navigate(url.href);
  });
}
