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
  "record-ros2": {
    value: text("FILE", "a file to write, such as run.mcap"),
    help: "Record standard ROS 2 messages, for Foxglove and ROS tools",
  },
  messagelogging: { aliases: ["mlp"], value: text("FOLDER", "a folder"), help: "Record to a new file in this folder" },
} as const;

type RecordArguments = Arguments<typeof RECORD_OPTIONS>["options"];
type RecordRequest = { file: string; services: string[] | undefined } | undefined;

export function ros2RequestOf({ record, "record-ros2": file, "record-only": only }: RecordArguments): RecordRequest {
  if (file === undefined) return undefined;
  if (record !== undefined && path.resolve(record) === path.resolve(file)) {
    throw new UsageError("Give --record and --record-ros2 a file each.");
  }
  return { file: path.resolve(file), services: only.length === 0 ? undefined : only };
}

export function recordRequestOf(options: RecordArguments): RecordRequest {
  const { record, messagelogging: folder, "record-only": only } = options;
  if (record !== undefined && folder !== undefined) throw new UsageError("Give --record or /mlp, not both.");
  const services = only.length === 0 ? undefined : only;
  if (record !== undefined) return { file: path.resolve(record), services };
  if ((folder ?? options["record-ros2"]) === undefined && services !== undefined)
    throw new UsageError("--record-only needs --record FILE.");
  if (folder === undefined) return undefined;
  const name = `${new Date().toISOString().replace(/\.\d+|[:-]/g, "")}-${process.pid}.mcap`;
  return { file: path.resolve(folder.replaceAll("\\", "/"), name), services };
}
