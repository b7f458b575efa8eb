import { existsSync } from "node:fs";
import path from "node:path";

// Debian puts servers where only root's PATH looks.
const folders = [...(process.env.PATH ?? "").split(path.delimiter), "/usr/sbin"];

/** Where a program is. Without it the tests skip, and in CI they fail. */
export function programNamed(name: string, debianPackage = name): string | undefined {
  const found = folders.map((folder) => path.join(folder, name)).find(existsSync);
  const advice = `Install ${name} (apt-get install ${debianPackage}).`;
  if (found === undefined && process.env.CI === "true") throw new Error(advice);
  if (found === undefined) console.warn(`Skipping some tests. ${advice}`);
  return found;
}
