const quoted = (text: string): string => `'${text.replaceAll("'", `'\\''`)}'`;

interface CurlRequest {
  readonly url: string;
  /** Makes it a POST. */
  readonly json?: string;
  readonly needsToken: boolean;
}

/** A command line for a POSIX shell. It names the token's variable, never the token. */
export function curlLine({ url, json, needsToken }: CurlRequest): string {
  const words = ["curl"];
  if (/[[\]]/.test(url)) words.push("--globoff");
  words.push(/^[\w:/.@-]+$/.test(url) ? url : quoted(url));
  if (needsToken) words.push('-H "Authorization: Bearer $DSS_TOKEN"');
  if (json !== undefined) words.push("-H 'Content-Type: application/json' -d", quoted(json));
  return words.join(" ");
}
