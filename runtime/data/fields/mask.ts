/** What readers get in place of a secret. */
import type { Declaration } from "../type.js";

/** Stands for any secret that is not empty, so it tells nothing of the length. */
export const MASK = "********";
const STAR = 0x2a;

/** A fresh mask for a secret string or secret bytes. */
export const maskFor = ({ kind }: Declaration): string | Uint8Array =>
  kind === "bytes" ? new Uint8Array(MASK.length).fill(STAR) : MASK;

/** Whether a value is the mask, as a string or as bytes. */
export const isMask = (value: unknown): boolean =>
  value === MASK ||
  (value instanceof Uint8Array && value.length === MASK.length && value.every((byte) => byte === STAR));
