/** Follows a run as server-sent events. While the socket is full, a newer report takes the place of an older one. */
import type { Operation } from "../../dss/contract/operation.js";
import type { Run } from "../../dss/instance/actions/runs.js";
import { EVENT_STREAM_HEADERS, HEARTBEAT_MS } from "../answers.js";
import type { Exchange } from "../exchange.js";
import { runJson } from "./run-json.js";

/** Sends the run now and after each report as `progress`, and at last as `end`. */
export function streamRun(exchange: Exchange, operation: Operation, run: Run): void {
  const { raw } = exchange.reply.hijack();
  raw.writeHead(200, EVENT_STREAM_HEADERS);
  if (exchange.request.method === "HEAD" || exchange.request.raw.socket.destroyed) return void raw.end();
  const event = (name: string): string => `event: ${name}\ndata: ${runJson(exchange, operation, run)}\n\n`;
  const heartbeat = setInterval(() => raw.writableNeedDrain || raw.write(":\n\n"), HEARTBEAT_MS);
  let isBehind = false;
  const release = (): void => {
    isBehind = false;
    clearInterval(heartbeat);
    run.followers.delete(write);
  };
  const write = (): void => {
    if (run.status !== "running") return void (release(), raw.end(event("end")));
    isBehind = raw.writableNeedDrain;
    if (!isBehind) raw.write(event("progress"));
  };
  raw.on("drain", () => isBehind && write()).on("close", release);
  run.followers.add(write);
  write();
}
