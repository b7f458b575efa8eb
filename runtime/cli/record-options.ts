import path from "node:path";
import { UsageError } from "./command.js";
import { text, type Arguments } from "./options.js";

export const RECORD_OPTIONS = {
  record: {
    value: text("FILE", "a file to write, such as run.mcap"),
    help: "Record every message, for dsshost replay",
  },
  "record-only": {
    value: text("PATH", "a service's path"),
    repeatable: true,
    help: "Record only the services at and below this path",
  },
  messagelogging: { aliases: ["mlp"], value: text("FOLDER", "a folder"), help: "Record to a new file in this folder" },
} as const;

export function recordRequestOf(
  options: Arguments<typeof RECORD_OPTIONS>["options"],
): { file: string; services: string[] | undefined } | undefined {
  const { record, messagelogging: folder, "record-only": only } = options;
  if (record !== undefined && folder !== undefined) throw new UsageError("Give --record or /mlp, not both.");
  const services = only.length === 0 ? undefined : only;
  if (record !== undefined) return { file: path.resolve(record), services };
  if (folder === undefined && services !== undefined) throw new UsageError("--record-only needs --record FILE.");
  if (folder === undefined) return undefined;
  const name = `${new Date().toISOString().replace(/\.\d+|[:-]/g, "")}-${process.pid}.mcap`;
  return { file: path.resolve(folder.replaceAll("\\", "/"), name), services };
}
