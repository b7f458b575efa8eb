/** Puts the console on a service's plain page. */
import type { Grant } from "../link/grant.js";
import { bundledConsole } from "./console-bundle.js";
import { markup, type Markup } from "./pages/markup.js";

/** How long a browser's page waits for the state. */
const PATIENCE_MS = 1000;

/** The lines for a page's head, if the console is built and of use. Without scripts its styles do not apply either. */
export function consoleHead(caller: Grant): Markup | undefined {
  // It learns all that it knows of services there.
  if (caller.roleAt("/diagnostics") === undefined) return undefined;
  const bundle = bundledConsole();
  if (bundle === undefined) return undefined;
  const styles = bundle.Styles.map(
    (url) => markup`<link rel="stylesheet" media="(scripting: enabled)" href="${url}">\n`,
  );
  return markup`${styles}<script type="module" src="${bundle.Module}"></script>\n`;
}

/** The state, or undefined if it is slow to come: a service that is stuck is one that the user needs to look into. */
export async function unlessSlow(state: Promise<unknown>): Promise<unknown> {
  let timer: NodeJS.Timeout | undefined;
  const late = new Promise((resolve) => (timer = setTimeout(resolve, PATIENCE_MS)));
  return Promise.race([state, late]).finally(() => clearTimeout(timer));
}
