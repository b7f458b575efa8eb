/** Authentication and authorization, which every transport checks before it lets a request into a node. */

/** A viewer may get, look up, query and subscribe. An operator may do anything. */
export type Role = "viewer" | "operator";

/** What one caller may do. */
export interface Grant {
  /** Undefined where the caller may do nothing. */
  roleAt(servicePath: string): Role | undefined;
}

export interface Authenticator {
  /** Undefined for a token that is wrong, or missing where one is needed. */
  admit(token: string | undefined): Grant | undefined;
}

const EVERYTHING: Grant = { roleAt: () => "operator" };

/** For a node without tokens, which listens on loopback only. */
export const ALLOW_ALL: Authenticator = { admit: () => EVERYTHING };

const READING_VERBS: ReadonlySet<string> = new Set(["get", "lookup", "query", "subscribe"]);

export function permits(grant: Grant, servicePath: string, verb: string): boolean {
  const role = grant.roleAt(servicePath);
  return role === "operator" || (role === "viewer" && READING_VERBS.has(verb));
}
