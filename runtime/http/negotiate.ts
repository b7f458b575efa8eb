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
const NAMES: readonly string[] = [...new Set(Object.values(FORMATS))];
const MAX_REMEMBERED = 100;
const remembered = new Map<string, Format>();

function preferred(accept: string, offered: string[]): string {
  // All answers are UTF-8, and a parameter that an offer lacks would rule the offer out.
  const headers = { accept: accept.replace(/;\s*charset=[^;,]*/gi, "") };
  return new Negotiator({ headers }).mediaType(offered) ?? "";
}

/** The one of a service's own media types that a request asks for, if any. The standard formats win a tie. */
export function chosenMedia(media: readonly string[], named: string | undefined, accept = ""): string | undefined {
  const name = named?.toLowerCase().replace(/^jpg$/, "jpeg");
  if (name !== undefined) return media.find((type) => formatName(type) === name && !NAMES.includes(name));
  const type = preferred(accept, [...OFFERED, ...media]);
  return type === "" || OFFERED.includes(type) ? undefined : type;
}

/** What `?format=` calls a media type: "png" for image/png, "svg" for image/svg+xml. */
export const formatName = (mediaType: string): string => mediaType.split(/[/+]/)[1]!;

export function acceptedFormat(accept = ""): Format {
  let format = remembered.get(accept);
  if (format === undefined) {
    format = FORMATS[preferred(accept, OFFERED)] ?? "json";
    if (remembered.size === MAX_REMEMBERED) remembered.clear();
    remembered.set(accept, format);
  }
  return format;
}

export function namedFormat(name: string, media: readonly string[]): Format {
  const format = Object.values(FORMATS).find((each) => each === name.toLowerCase());
  if (format === undefined)
    throw badRequest(`format is one of ${[...NAMES, ...media.map(formatName)].join(", ")}, not ${show(name)}`);
  return format;
}
