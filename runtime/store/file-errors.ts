const DENIED = "Permission is denied, or a folder on the way is read-only. Give this user access, or use another path.";

const EXPLANATIONS: Readonly<Record<string, string>> = {
  EACCES: DENIED,
  EPERM: DENIED,
  EROFS: "The file system is read-only. Keep the file on a writable one.",
  ENOSPC: "The disk is full. Free some space.",
  EDQUOT: "This user's disk quota is used up. Free some space, or raise the quota.",
  EFBIG: "The file would be larger than this process or this file system allows. Check `ulimit -f`.",
  EIO: "The disk reports an input/output error, as a failing SD card does. Check the system's log, and make a backup.",
  EMFILE: "This process has too many files and sockets open. Raise `ulimit -n`.",
  ENFILE: "The system has too many files open. Stop the program that holds them.",
  ENOTDIR: "A part of the path is a file where a folder is needed. Correct the path.",
  ELOOP: "Its symbolic links go round in a circle. Remove one.",
  ENAMETOOLONG: "The name is too long. Shorten it.",
  EBUSY: "The file is locked or is a mount point, so it cannot be replaced. Close it elsewhere, or mount its folder.",
};

export const codeOf = (error: unknown): string | undefined => (error as NodeJS.ErrnoException | undefined)?.code;

/** The cause and the likely fix of a failed file operation. */
export function explain(error: unknown): string {
  return EXPLANATIONS[codeOf(error) ?? ""] ?? (error instanceof Error ? error.message : String(error));
}
