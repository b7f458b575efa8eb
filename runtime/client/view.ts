import type { Role } from "../link/grant.js";
import type { Connection } from "./connection.js";

/** What the console gives a service's own view: `export default function mount(element, context)`. */
export interface ViewContext<State = unknown> {
  /** The console's link to the node. It is shared, so do not close it. */
  readonly connection: Connection;
  /** The service's path. */
  readonly path: string;
  /** The user's role at that path. When it changes, the view is mounted anew. */
  readonly role: Role;
  /** Fires when the view is taken off the page. */
  readonly signal: AbortSignal;
  /** Hears the whole state, first as it is and then after changes, at most 20 times a second, until `signal` fires. */
  readonly onState: (listener: (state: State) => void) => void;
}
