/** Writes a systemd unit. Every word reaches the node as it was given. */
import { UsageError } from "../command.js";

export const ENVIRONMENT_FILE = "/etc/dsshost.env";

export interface UnitSettings {
  readonly description: string;
  readonly user: string;
  readonly folder: string;
  readonly program: string;
  readonly words: readonly string[];
  /** Whether the node must not start without its environment file, as when that holds its token. */
  readonly needsEnvironment: boolean;
}

const withoutSpecifiers = (text: string): string => text.replaceAll("%", "%%");

function quoted(word: string): string {
  if (/^[\w@+=:,./-]+$/.test(word)) return word;
  const escaped = withoutSpecifiers(word)
    .replace(/["\\]/g, "\\$&")
    .replace(/\p{Cc}/gu, (c) => `\\u${c.charCodeAt(0).toString(16).padStart(4, "0")}`);
  return `"${escaped}"`;
}

/** Outside command lines systemd has no quoting. */
function plain(text: string): string {
  if (/\p{Cc}|[\\ ]$/u.test(text))
    throw new UsageError(`A unit cannot hold the name ${JSON.stringify(text)}. Rename it.`);
  return withoutSpecifiers(text);
}

/** The text of a .service file. */
export function unitText({ description, user, folder, program, words, needsEnvironment }: UnitSettings): string {
  const command = [program, ...words.map((word) => word.split("$").join("$$"))].map(quoted).join(" ");
  return `[Unit]
Description=${plain(description)}
Wants=network-online.target
After=network-online.target
# An unattended node keeps trying, however often it has failed.
StartLimitIntervalSec=0

[Service]
Type=notify
# The notices come from systemd-notify, which is a child of the node.
NotifyAccess=all
User=${plain(user)}
WorkingDirectory=${plain(folder)}
EnvironmentFile=${needsEnvironment ? "" : "-"}${ENVIRONMENT_FILE}
ExecStart=${command}
Restart=on-failure
RestartSec=2
WatchdogSec=30
# SIGTERM goes to the node alone, so that its services can still use their child processes while they stop.
KillMode=mixed
NoNewPrivileges=yes
SyslogIdentifier=dsshost

[Install]
WantedBy=multi-user.target
`;
}
