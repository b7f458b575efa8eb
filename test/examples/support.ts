import { cpSync } from "node:fs";
import path from "node:path";
import { scratchFolder } from "../support.js";

export const PASSWORD = "open-sesame";

/** A copy of examples/lab, as a user would make one. */
export function copyOfLab() {
  const root = scratchFolder();
  const example = path.join(import.meta.dirname, "../../examples/lab");
  cpSync(example, root, { recursive: true, filter: (file) => file !== path.join(example, "store") });
  return root;
}
