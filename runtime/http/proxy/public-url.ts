/** The address at which a reverse proxy offers the node. */

export interface PublicUrl {
  /** Such as https://example.org/robot, with no final slash. */
  readonly href: string;
  readonly origin: string;
  readonly hostname: string;
  /** Such as /robot, or empty. */
  readonly basePath: string;
}

/** These characters need no escaping in a page, a header or a cookie. */
const BASE_PATH = /^(\/[\w~@-][\w.~@-]*)*\/?$/;
const MAX_LENGTH = 256;

export const BASE_PATH_RULE = "Use letters, digits and - _ . ~ @ between the slashes, as in /robot";

/** The path with no final slash, or undefined if a node cannot be offered there. */
export const basePathIn = (path: string): string | undefined =>
  path.length <= MAX_LENGTH && BASE_PATH.test(path) ? path.replace(/\/$/, "") : undefined;

/** Throws an error that says what is wrong with the URL. */
export function parsePublicUrl(text: string): PublicUrl {
  const url = /^https?:\/\//i.test(text) && URL.canParse(text) ? new URL(text) : undefined;
  // The message leaves the URL out, since it would show the password.
  if (/^([a-z]+:\/\/)?[^/]*@/i.test(text)) throw new Error("The public URL must not hold a name or a password.");
  if (url === undefined || url.search !== "" || url.hash !== "") {
    throw new Error(`"${text}" cannot be the public URL. Give a scheme, a host and a path: https://example.org/robot/`);
  }
  const basePath = basePathIn(url.pathname);
  if (basePath === undefined) throw new Error(`The public URL cannot have the path ${url.pathname}. ${BASE_PATH_RULE}`);
  return { href: url.origin + basePath, origin: url.origin, hostname: url.hostname, basePath };
}
