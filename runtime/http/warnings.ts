/** Tells the sender of a form what was doubtful in it, though it was taken. */
import type { FastifyReply } from "fastify";
import { truncate } from "../data/truncate.js";
import type { Type } from "../data/type.js";
import type { Body } from "./bodies.js";
import { reading } from "./faults.js";
import { warningsOn } from "./form.js";

const MAX_LENGTH = 300;

/** Sets one `Dss-Warning` header for each, and returns them for a page to show. */
export function warnOf(body: Body, type: Type, reply: FastifyReply): string[] {
  if (body.kind !== "form") return [];
  const warnings = reading(() => warningsOn(type, body.form));
  // A header holds only ASCII, and a map's key may be any text.
  const lines = warnings.map((warning) => truncate(warning, MAX_LENGTH).replace(/[^ -~]/g, "?"));
  // On the raw response, because a state in JSON is written past Fastify.
  if (lines.length > 0) reply.raw.setHeader("dss-warning", lines);
  return warnings;
}
