import { hash } from "node:crypto";

/** Identifies a state by its JSON text, so that a tag stays right across restarts. */
export const stateTag = (json: string): string => hash("sha1", json, "base64url");
