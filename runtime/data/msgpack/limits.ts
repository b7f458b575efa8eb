/** What the binary writer and reader agree on. The writer refuses what the reader would. */

export const MAX_VALUE_DEPTH = 256;
/** An empty list is one byte on the wire and some fifty in memory, so bytes alone are no bound. */
export const MAX_OBJECTS = 2 ** 20;

export const EXTENSION = {
  /** MessagePack's own. */
  timestamp: 0xff,
  /** An xs:dateTime whose zone or digits a timestamp would lose. */
  dateText: 1,
  /** A JSON string literal, for text with half a surrogate pair, which UTF-8 cannot hold. */
  escapedText: 2,
} as const;

export const TOO_DEEP = `values nest at most ${MAX_VALUE_DEPTH} deep`;
export const TOO_MANY = `a message holds at most ${MAX_OBJECTS} structs, lists, dates and byte strings`;

/** Readers refuse this key, so a map's key that matches `PROTO_LIKE` travels with one more `$` before it. */
export const PROTO = "__proto__";
export const PROTO_LIKE = /^\$*__proto__$/;

/** The largest message that a link carries. */
export const MAX_MESSAGE_BYTES = 32 * 2 ** 20;
