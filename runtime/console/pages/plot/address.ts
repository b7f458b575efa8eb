/** A field's address is its service's path or URL, a colon and the field: `/drive:Wheels.1.Radius`. */

/** An address in the parts that the node takes. */
export interface FieldAddress {
  /** Undefined for the console's own node. */
  readonly Node: string | undefined;
  /** The service's path. */
  readonly Path: string;
  /** Steps joined by dots. */
  readonly Field: string;
}

/** The inverse of `parseAddress`. */
export const formatAddress = ({ Node = "", Path, Field }: FieldAddress): string => `${Node}${Path}:${Field}`;

/** Undefined for text that is no address. */
export function parseAddress(address: string): FieldAddress | undefined {
  const match = /^([a-z][\w.+-]*:\/\/[^/]+)?(\/[^:]*):(.{1,256})$/is.exec(address);
  return match === null ? undefined : { Node: match[1], Path: match[2]!, Field: match[3]! };
}

/** The field that names, indexes and keys lead to. */
export const fieldAt = (steps: readonly (string | number)[]): string =>
  steps.map((step) => String(step).replaceAll("%", "%25").replaceAll(".", "%2E")).join(".");

/** The query and hash of a plot. Slashes and colons stay as they are, so that people can read and edit the URL. */
export function plotQuery(addresses: readonly string[], seconds?: number): string {
  const pairs = addresses.map((each) => `field=${encodeURIComponent(each).replace(/%2F|%3A/g, decodeURIComponent)}`);
  if (seconds !== undefined) pairs.push(`seconds=${seconds}`);
  return `?${pairs.join("&")}#plot`;
}
