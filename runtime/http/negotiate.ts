/** Chooses the form of an answer. `?format=` wins over Accept, and a client that wants none of ours gets JSON. */
import Negotiator from "negotiator";
import { show } from "../data/error.js";
import { badRequest } from "./faults.js";

export type Format = "json" | "xml" | "html" | "events";

/** Where the client has no preference, the first wins. */
const FORMATS: Record<string, Format> = {
  "application/json": "json",
  "application/xml": "xml",
  "text/xml": "xml",
  "text/html": "html",
  "text/event-stream": "events",
};
const OFFERED = Object.keys(FORMATS);
const MOST_REMEMBERED = 100;
const remembered = new Map<string, Format>();

export function acceptedFormat(accept = ""): Format {
  let format = remembered.get(accept);
  if (format === undefined) {
    // All answers are UTF-8, and a parameter that an offer lacks would rule the offer out.
    const headers = { accept: accept.replace(/;\s*charset=[^;,]*/gi, "") };
    format = FORMATS[new Negotiator({ headers }).mediaType(OFFERED) ?? ""] ?? "json";
    if (remembered.size === MOST_REMEMBERED) remembered.clear();
    remembered.set(accept, format);
  }
  return format;
}

export function namedFormat(name: string): Format {
  const format = Object.values(FORMATS).find((each) => each === name.toLowerCase());
  if (format === undefined) throw badRequest(`format is json, xml, html or events, not ${show(name)}`);
  return format;
}
