/** Who the user is. It decides only what is shown: the node checks every request itself. */
import type { Role } from "../../link/grant.js";
import { Store, useStore } from "../parts/store.js";
import { status } from "./connection.js";
import { fetchJson } from "./http.js";

export const SESSION_PATH = "/.session";
const RETRY_MS = 2000;

interface Session {
  readonly secured: boolean;
  readonly name: string;
  /** What the URLs that the node gives out begin with, if it is behind a proxy. */
  readonly publicUrl?: string;
  /** Longest path first. */
  readonly rules: readonly { readonly path: string; readonly role: Role | "none" }[];
}

/** Until the node has answered, the user may do nothing. */
export const session = new Store<Session>({ secured: false, name: "", rules: [] });

function refresh(): void {
  if (status.value !== "connected") return;
  fetchJson<Session>(SESSION_PATH).then(
    (answer) => session.set(answer),
    () => setTimeout(refresh, RETRY_MS),
  );
}
status.listen(refresh);

export function useRole(servicePath: string): Role | undefined {
  const rule = useStore(session).rules.find(({ path }) => path === "/" || `${servicePath}/`.startsWith(`${path}/`));
  return rule?.role === "none" ? undefined : rule?.role;
}
