/** Prints a line for each notification. No loss is silent: a gap is a line too, and a broken stream is reported. */
import { setTimeout as sleep } from "node:timers/promises";
import { realClock } from "../../ccr/clock.js";
import { command, EXIT, UsageError } from "../command.js";
import { duration, text, type Arguments, type ValueKind } from "../options.js";
import { complain, oneLine, printPaced } from "../output.js";
import { serviceAt, type Address } from "../remote/address.js";
import { notificationsIn, type Notification } from "../remote/event-stream.js";
import { NODE_OPTIONS } from "../remote/options.js";
import { Refused, Unreachable } from "../remote/remote-node.js";
import { fieldsText, jsonText } from "../remote/value-text.js";

const RETRY_MS = 250;
/** The service is not there, or not yet. */
const PASSING_STATUSES = [404, 503, 504];

const lineCount: ValueKind<number> = {
  placeholder: "N",
  expected: "a whole number from 1 up",
  read: (given) => (/^[1-9]\d*$/.test(given) ? Number(given) : undefined),
};

const OPTIONS = {
  count: { value: lineCount, help: "Stop after this many lines, of which the state is the first" },
  for: { value: duration, help: "Stop after this long, such as 10s" },
  key: { value: text("KEY", "a key"), help: "Only what the service files under this key" },
  retry: { help: "When the service or its node goes, wait for it to come back" },
  ...NODE_OPTIONS,
} as const;

type Options = Arguments<typeof OPTIONS>["options"];

function lineFor({ op, body }: Notification): string {
  const now = new Date();
  const time = `${now.toTimeString().slice(0, 8)}.${String(now.getMilliseconds()).padStart(3, "0")}`;
  return `${time}  ${oneLine(op)}  ${fieldsText(body)}`.trimEnd();
}

async function* follow({ node, path }: Address, operations: readonly string[], { key, retry }: Options) {
  const query = { key, operations: operations.join(",") || undefined };
  let isWaiting = false;
  for (;;) {
    let ending = `${path} has stopped.`;
    try {
      const stream = await node.subscribe(path, query);
      if (isWaiting) complain(`${path} is there.`);
      isWaiting = false;
      yield* notificationsIn(stream, node);
    } catch (error) {
      const mayPass =
        error instanceof Unreachable || (error instanceof Refused && PASSING_STATUSES.includes(error.status));
      if (!retry || !mayPass) throw error;
      ending = error.message;
    }
    if (!retry) return complain(ending);
    if (!isWaiting) complain(`${ending}\nWaiting for ${path}.`);
    isWaiting = true;
    await sleep(RETRY_MS);
  }
}

async function watch(address: Address, operations: readonly string[], options: Options): Promise<void> {
  let printed = 0;
  const printAll = async (): Promise<void> => {
    for await (const notification of follow(address, operations, options)) {
      printed++;
      const isRead = await printPaced(`${options.json ? jsonText(notification) : lineFor(notification)}\n`);
      if (!isRead || printed === options.count) return;
    }
  };
  const timeIsUp = new Promise<void>((resolve) => {
    if (options.for !== undefined) realClock.setTimer(options.for, resolve);
  });
  await Promise.race([printAll(), timeIsUp]);
  if (printed === 0) throw new Error(`${address.node.origin}${address.path} has not answered in that time.`);
}

export default command({
  operands: "SERVICE [OPERATION…]",
  options: OPTIONS,
  takesServicePaths: true,
  async run({ options, operands: [service, ...operations] }) {
    const address = serviceAt(service, options);
    const second = operations.find((name) => name.includes("/"));
    if (second !== undefined) throw new UsageError(`${second} is no operation's name. Watch one service at a time.`);
    await watch(address, operations, options);
    return EXIT.clean;
  },
});
