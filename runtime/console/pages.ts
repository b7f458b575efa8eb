/** The console's own pages, in the order of the menu. To add one, write its file in pages/ and list it here. */
import type { FunctionComponent } from "preact";
import type { IconName } from "./parts/icon.js";
import { lazy } from "./parts/lazy.js";

export interface Page {
  readonly title: string;
  /** The path of the service that it shows, and a hash if that service has several pages. */
  readonly at: string;
  readonly icon: IconName;
  readonly Content: FunctionComponent;
}

const page = (
  title: string,
  at: string,
  icon: IconName,
  load: () => Promise<{ default: FunctionComponent }>,
): Page => ({
  title,
  at,
  icon,
  Content: lazy(load),
});

export const PAGES: readonly Page[] = [
  page("Services", "/directory", "list", () => import("./pages/directory.js")),
  page("Graph", "/directory#graph", "graph", () => import("./pages/graph.js")),
  page("Fleet", "/directory#fleet", "fleet", () => import("./pages/fleet.js")),
  page("Control panel", "/contractdirectory", "sliders", () => import("./pages/control-panel.js")),
  page("Manifests", "/manifesteditor", "file", () => import("./pages/manifest-editor.js")),
  page("Plot", "/diagnostics#plot", "plot", () => import("./pages/plot/plot-page.js")),
  page("Trace", "/diagnostics#trace", "sequence", () => import("./pages/trace/trace-page.js")),
  page("Log", "/console/output", "log", () => import("./pages/log.js")),
  page("Diagnostics", "/diagnostics", "pulse", () => import("./pages/diagnostics.js")),
];

/** Leads to a service's general page, even where one of the pages above has taken its path. */
export const serviceHref = (path: string): string => (PAGES.some(({ at }) => at === path) ? `${path}#overview` : path);
