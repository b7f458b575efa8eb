/** Behind a proxy the node may have a sub-path. The console's code names the node's own paths, and this adds the rest. */
import { options, type VNode } from "preact";

/** Such as /robot, or empty. Every file of the console is served from the folder /.console/ below it. */
export const BASE_PATH = new URL(import.meta.url).pathname.replace(/\/\.console\/[^/]*$/, ""); // eslint-disable-line no-restricted-syntax -- It is a URL in a browser.

/** The node's URL, with no final slash. */
export const NODE_URL = location.origin + BASE_PATH;

/** Puts the base path before a path of the node, and leaves any other URL as it is. */
export const withBase = (url: string): string => (/^\/(?!\/)/.test(url) ? BASE_PATH + url : url);

/** The node's path for one of the address bar, or undefined if that is outside the node. */
export const withoutBase = (pathname: string): string | undefined =>
  `${pathname}/`.toLowerCase().startsWith(`${BASE_PATH.toLowerCase()}/`)
    ? pathname.slice(BASE_PATH.length) || "/"
    : undefined;

/** Applies `withBase` to the links of every element that is rendered from now on, so that no page can forget to. */
export function addBaseToLinks(): void {
  if (BASE_PATH === "") return;
  const next = options.vnode?.bind(options);
  options.vnode = (vnode: VNode) => {
    const props = vnode.props as Record<string, unknown>;
    for (const name of typeof vnode.type === "string" ? ["href", "src", "action"] : []) {
      if (typeof props[name] === "string") props[name] = withBase(props[name]);
    }
    next?.(vnode);
  };
}
