import { createHash, hash, type Hash } from "node:crypto";

/** Identifies a state by its JSON text, so that a tag stays right across restarts. */
export const stateTag = (json: string): string => hash("sha1", json, "base64url");

/** For a text that comes in parts. Its digest in base64url is the tag. */
export const stateHash = (): Hash => createHash("sha1");
