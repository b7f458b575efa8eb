/** Runs a service's current code against a recording and says where it differs, or serves the recording on a node. */
import { pathToFileURL } from "node:url";
import { realClock } from "../../ccr/clock.js";
import { messageOf } from "../../dss/contract/fault.js";
import { createLog } from "../../dss/service/log.js";
import type { Service } from "../../dss/service/service-types.js";
import { RecordingReader } from "../../features/record/reader.js";
import { Player } from "../../features/replay/player.js";
import { replay } from "../../features/replay/replay.js";
import { describeDifference, seconds } from "../../features/replay/report.js";
import { readServiceRecordings, type ServiceRecording } from "../../features/replay/service-recording.js";
import type { Catalog } from "../../host/catalog/catalog.js";
import { LOG_LEVELS, NodeLog } from "../../host/node-log.js";
import { HostNode } from "../../node/node.js";
import { locate } from "../../store/locate.js";
import { command, EXIT, UsageError, type ExitCode } from "../command.js";
import { fromEnvironment } from "../environment.js";
import { catalogFor, INSTALLED_OPTIONS, PARAMETER_OPTIONS, parametersOf, rootFolder } from "../node-options.js";
import { oneOf, portNumber, text, type Arguments, type ValueKind } from "../options.js";
import { divertConsole, print, printable } from "../output.js";
import { StopRequest } from "../stop-request.js";
import { StrayErrors } from "../stray-errors.js";

const factor: ValueKind<number> = {
  placeholder: "N",
  expected: "a number above 0, such as 0.5 or 10",
  read: (given) => [Number(given.replace(/x$/i, ""))].find((speed) => speed > 0 && speed < Infinity),
};

const OPTIONS = {
  service: { value: text("PATH", "a service's path"), repeatable: true, help: "The service to replay, or to play" },
  ...INSTALLED_OPTIONS,
  verbosity: {
    aliases: ["v"],
    value: oneOf("LEVEL", ["off", ...LOG_LEVELS]),
    help: "Of the log: off, error, warning, info or verbose",
  },
  play: { help: "Serve the recorded states and notifications, and run none of the recorded code" },
  speed: { value: factor, help: "With --play: 2 is twice as fast (default: 1)" },
  loop: { help: "With --play: begin again at the end" },
  port: { aliases: ["p"], value: portNumber, help: "With --play: the HTTP port (default: 50000)" },
  tcpport: { aliases: ["t"], value: portNumber, help: "With --play: a TCP port for other nodes" },
  ...PARAMETER_OPTIONS,
  manifest: {
    aliases: ["m"],
    value: text("FILE", "a manifest"),
    repeatable: true,
    help: "With --play: start these too",
  },
} as const;

type Options = Arguments<typeof OPTIONS>["options"];

const PARTIAL = {
  running: "was running already when the recording began. Begin the recording before it is created",
  worker:
    "ran in a worker thread or on another node, so only its requests are there. Record a worker with --clock virtual, and replay a singleton as PATH/~active from its owner's recording",
};

async function codeFor(
  { service: { service: path, contract, module, partial } }: ServiceRecording,
  catalog: Catalog,
): Promise<Service> {
  if (partial !== undefined) throw new Error(`${path} cannot be replayed: it ${PARTIAL[partial]}.`);
  const service = await catalog.find(contract!);
  if (service !== undefined) return service;
  // Only a hint: a recording may come from anywhere, and must not choose what code runs.
  const hint = module === undefined ? "Name its module with --services." : `Try --services ${module}`;
  throw new Error(
    [...catalog.failures, `${path} is ${contract}, and no installed service has that contract. ${hint}`].join("\n"),
  );
}

/** A shipped service whose steps have changed since release 88cd794 keeps the earlier ones for that release's recordings. */
async function releasedCodeFor(
  { entries: [node] }: ServiceRecording,
  current: Service,
  catalog: Catalog,
): Promise<Service | undefined> {
  if (node!.scoped === true) return undefined;
  const { origin, file } = catalog.installed().find(({ service }) => service === current) ?? {};
  if (origin !== "shipped" || file === undefined) return undefined;
  const { asReleased } = (await import(pathToFileURL(file).href)) as { asReleased?: () => Service };
  return asReleased?.();
}

async function servicesIn(file: string): Promise<string[]> {
  const paths = new Set<string>();
  for await (const { kind, service } of new RecordingReader(file).entries()) if (kind === "service") paths.add(service);
  return [...paths];
}

async function verify(file: string, options: Options): Promise<ExitCode> {
  // Never all by default: a driver among them would open its device.
  if (options.service.length === 0) {
    const held = (await servicesIn(file)).join(", ") || "no service";
    throw new UsageError(`Name a service with --service PATH, or give --play. ${file} holds ${held}.`);
  }
  divertConsole();
  const catalog = catalogFor(options);
  const [unreadable] = (await catalog.loadGiven()).flatMap(({ failures }) => failures);
  if (unreadable !== undefined) throw new Error(unreadable);
  const { write: log } = new NodeLog(realClock, { verbosity: options.verbosity ?? "off" });
  // As on a node, where the service that was recorded lived on after them.
  process.on("unhandledRejection", (error) => log({ level: "error", source: "/", message: messageOf(error), error }));
  const say = (words: string): void => print(`${printable(words)}\n`);
  let code: ExitCode = EXIT.clean;
  for (const path of options.service) {
    const { recordings, shortfall } = await readServiceRecordings(file, path);
    for (const recording of recordings) {
      const current = await codeFor(recording, catalog);
      const released = await releasedCodeFor(recording, current, catalog);
      if (released !== undefined)
        say(`${path} was recorded by an earlier release, and runs with that release's steps.`);
      const result = await replay(recording, released ?? current, {
        root: rootFolder(options.root),
        log,
      });
      if (result.difference !== undefined) {
        say(describeDifference(recording, result.difference));
        code = EXIT.failure;
        break;
      }
      const { service } = recording;
      const span = seconds(Math.max(0, recording.entries.at(-1)!.time - service.time));
      say(`${service.service}: no difference in ${span}, with ${result.inputs} inputs and ${result.outputs} outputs.`);
      if (result.wasCutOff) say("The replay ends where the node gave up waiting for the service to stop.");
    }
    if (shortfall === undefined) continue;
    say(`The recording was read up to its last whole record, as ${shortfall}.`);
    // What follows the damage was recorded, and has not been compared.
    if (shortfall.includes("damaged")) code = EXIT.failure;
  }
  return code;
}

async function play(file: string, options: Options): Promise<ExitCode> {
  const { speed = 1, port = 50_000, tcpport: tcpPort, verbosity } = options;
  const stop = new StopRequest();
  const strays = new StrayErrors(stop);
  const node = await HostNode.start({ root: rootFolder(options.root), modules: options.services, log: { verbosity } });
  const log = (strays.log = createLog(node.log.write, "/"));
  try {
    const player = await Player.load(node.runtime, file, options.service);
    if (player.shortfall) log.warning(`The recording plays up to its last whole record, as ${player.shortfall}.`);
    const { url, tcpUrl } = await node.listen({ port, tcpPort, token: fromEnvironment("DSS_TOKEN") });
    const parameters = parametersOf(options.param, options.manifest);
    if (options.manifest.length > 0) await node.load(options.manifest, { parameters });
    log.info(`Playing ${seconds(player.duration)} of ${[...player.proxies.keys()].join(", ")} at speed ${speed}`);
    print(`dsshost ${tcpUrl === undefined ? "" : `listens on ${tcpUrl} and is `}ready at ${url}\n`);
    do await Promise.race([player.play(speed), stop.made]);
    while (options.loop && stop.reason === undefined);
    if (stop.reason === undefined) log.info("The recording has ended. Its last states are served until Ctrl-C.");
    await stop.made;
  } finally {
    await node.close();
  }
  return strays.fatal ? EXIT.failure : EXIT.clean;
}

export default command({
  operands: "FILE",
  options: OPTIONS,
  async run({ options, operands }) {
    if (operands.length !== 1)
      throw new UsageError("Name one recording, as in: dsshost replay run.mcap --service /wander");
    const found = locate(operands[0]!, ".");
    const file = found.exists ? found.path : operands[0]!;
    if (options.play) return play(file, options);
    const { speed, loop, port, tcpport, manifest } = options;
    const given = Object.entries({
      speed,
      loop: loop || undefined,
      port,
      tcpport,
      manifest: manifest[0],
      param: options.param[0],
    });
    const [stray] = given.find(([, value]) => value !== undefined) ?? [];
    if (stray !== undefined) throw new UsageError(`--${stray} goes with --play.`);
    return verify(file, options);
  },
});
