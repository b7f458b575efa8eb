const DENIED = "Permission is denied, or a folder on the way is read-only. Give this user access, or use another path.";
const FULL = "The disk is full. Free some space.";

const EXPLANATIONS: Readonly<Record<string, string>> = {
  EACCES: DENIED,
  EPERM: DENIED,
  EROFS: "The file system is read-only. Keep the file on a writable one.",
  ENOSPC: FULL,
  EDQUOT: FULL,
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
