/** Finds how another machine can install this very copy of dsshost. */
import { execFileSync } from "node:child_process";
import { existsSync, readFileSync } from "node:fs";
import path from "node:path";
import { PACKAGE_NAME } from "../../host/catalog/own-package.js";
import { foldersUpFrom, readPackage } from "../../store/packages.js";
import type { Entries } from "../pack/archive.js";
import { filesIn } from "../pack/bundle.js";

/** A URL that others can reach, without the password or token that may be in it. */
function shareable(url: string | undefined): string | undefined {
  if (url === undefined || !/^(?:git\+)?(?:https?|ssh|git):\/\//.test(url)) return undefined;
  return /^(?:git\+)?http/.test(url) ? url.replace(/\/\/[^/]*@/, "//") : url;
}

function fromClone(folder: string): string | undefined {
  const git = (...words: string[]): string =>
    execFileSync("git", words, { cwd: folder, encoding: "utf8", stdio: "pipe", timeout: 10_000 }).trim();
  try {
    const [remote] = git("branch", "--remotes", "--contains", "HEAD", "--format=%(refname:short)").split(/[/\n]/);
    if (!remote || git("status", "--porcelain", "--untracked-files=no") !== "") return undefined;
    const url = git("remote", "get-url", remote).replace(/^([\w.-]+@[\w.-]+):/, "ssh://$1/");
    return shareable(`git+${url}#${git("rev-parse", "HEAD")}`);
  } catch {
    // There is no git here.
    return undefined;
  }
}

function fromInstall(folder: string): string | undefined {
  const modules = foldersUpFrom(folder).findLast((each) => path.basename(each) === "node_modules");
  if (modules === undefined) return undefined;
  try {
    const { dependencies, devDependencies } = readPackage(path.dirname(modules));
    const wanted = { ...dependencies, ...devDependencies }[PACKAGE_NAME] ?? "";
    const lockFile = path.join(modules, ".package-lock.json");
    const lock = existsSync(lockFile) ? readFileSync(lockFile, "utf8") : "{}";
    const { packages } = JSON.parse(lock) as { packages?: Record<string, { resolved?: string }> };
    const { resolved } = packages?.[path.relative(path.dirname(modules), folder).replaceAll(path.sep, "/")] ?? {};
    // A range proves a registry only if npm fetched it from one. A packed application names a range and bundles it.
    if (/^[\d^~>=*]/.test(wanted)) return shareable(resolved) && `^${readPackage(folder).version}`;
    return shareable(resolved) ?? shareable(wanted);
  } catch {
    return undefined;
  }
}

/** The dependency that installs the copy in `folder`, or undefined if it came from this machine's own disk. */
export const originOf = (folder: string): string | undefined =>
  existsSync(path.join(folder, ".git")) ? fromClone(folder) : fromInstall(folder);

/** The copy as `npm pack` would give it, without the scripts that build it. */
export function copyOf(folder: string): Entries {
  const own = readPackage(folder);
  const names = ["LICENSE", "README.md", ...own.files!].filter((name) => existsSync(path.join(folder, name)));
  const files = names.flatMap((name) => (/^[A-Z]/.test(name) ? name : filesIn(folder, `${name}/`)));
  const entries: Entries = new Map(files.map((name) => [name, { file: path.join(folder, name) }]));
  const text = JSON.stringify({ ...own, scripts: undefined, devDependencies: undefined }, null, 2);
  return entries.set("package.json", { text });
}
