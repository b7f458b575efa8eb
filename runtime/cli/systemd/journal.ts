import { fstatSync } from "node:fs";

/** Whether standard error goes to systemd's journal. The variable alone may be inherited by a redirected child. */
export function logsToJournal(): boolean {
  if (process.env.JOURNAL_STREAM === undefined) return false;
  const { dev, ino } = fstatSync(2, { bigint: true });
  return process.env.JOURNAL_STREAM === `${dev}:${ino}`;
}
