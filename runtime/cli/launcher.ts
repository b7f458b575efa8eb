/**
 * npm runs a command through a shell and passes signals to that shell alone. Some shells die of them and leave the
 * command running, with its port taken and nobody to stop it. So a node that npm started watches for npm's end.
 */
import { readFileSync } from "node:fs";
import path from "node:path";

const POLL_MS = 200;

/** Descendants inherit npm's variables, so the script itself must name the command, and not in the background. */
export function isRunByNpm(): boolean {
  const script = process.env.npm_lifecycle_script ?? "";
  // A packed application goes by a name of its own.
  const namesIt = /\bdsshost\b/.test(script) || script.split(/[\s"']+/).includes(path.basename(process.argv[1]!));
  return namesIt && !/(?<![&>])&(?![&>])/.test(script);
}

/** Undefined where there is no /proc, or the process is gone. */
function procFile(pid: number, name: string): string | undefined {
  try {
    return readFileSync(`/proc/${pid}/${name}`, "utf8");
  } catch {
    return undefined;
  }
}

const parentOf = (pid: number): string | undefined => /^PPid:\s*(\d+)/m.exec(procFile(pid, "status") ?? "")?.[1];

function isAlive(pid: number): boolean {
  try {
    return process.kill(pid, 0);
  } catch (error) {
    return (error as NodeJS.ErrnoException).code !== "ESRCH";
  }
}

/** Calls back once when the parent has ended or, if that is a shell running one command, the shell's parent. */
export function watchLauncher(onGone: () => void): void {
  const parent = process.ppid;
  const isShell = procFile(parent, "cmdline")?.split("\0")[1] === "-c";
  const grandparent = parentOf(parent);
  const timer = setInterval(() => {
    // Windows gives an orphan no new parent.
    if (process.ppid === parent && isAlive(parent) && (!isShell || parentOf(parent) === grandparent)) return;
    clearInterval(timer);
    onGone();
  }, POLL_MS).unref();
}
