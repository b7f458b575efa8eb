/**
 * Runs a node until it is told to stop. Standard output gets one line, when start-up has settled; the log goes to
 * standard error. However the run ends, short of force, the services are drained and saved.
 */
import { holding, realClock, type Clock } from "../../ccr/clock.js";
import { VirtualClock } from "../../ccr/virtual-clock.js";
import type { FailedService } from "../../dss/instance/health.js";
import { RETRY_MS } from "../../dss/instance/lifecycle/supervisor.js";
import { createLog, type Log } from "../../dss/service/log.js";
import type { Recording } from "../../features/record/options.js";
import type { Watcher } from "../../features/reload/watcher.js";
import { isFile, manifestNamed, shippedManifests } from "../../host/installation.js";
import { LOG_LEVELS } from "../../host/node-log.js";
import type { ListenOptions } from "../../http/server.js";
import { HostNode } from "../../node/node.js";
import { command, EXIT, UsageError, type ExitCode } from "../command.js";
import { fromEnvironment } from "../environment.js";
import { FLEET_OPTIONS, fleetOf } from "../fleet-options.js";
import { INSTALLED_OPTIONS, PARAMETER_OPTIONS, parametersOf, rootFolder } from "../node-options.js";
import { didYouMean, duration, oneOf, portNumber, text, type Arguments } from "../options.js";
import { complain, print } from "../output.js";
import { RECORD_OPTIONS, recordRequestOf, ros2RequestOf } from "../record-options.js";
import { StopRequest } from "../stop-request.js";
import { StrayErrors } from "../stray-errors.js";
import { SUBCOMMANDS } from "../subcommands.js";
import { logsToJournal } from "../systemd/journal.js";
import type { Notifier } from "../systemd/notifier.js";

const DEFAULT_PORT = 50_000;

const OPTIONS = {
  port: { aliases: ["p"], value: portNumber, help: `HTTP port; 0 picks a free one (default: ${DEFAULT_PORT})` },
  tcpport: { aliases: ["t"], value: portNumber, help: "TCP port for other nodes; 0 picks a free one (default: none)" },
  manifest: { aliases: ["m"], value: text("FILE", "a manifest"), repeatable: true, help: "Start its services" },
  contract: {
    aliases: ["c"],
    value: text("URI", "a contract's identifier"),
    repeatable: true,
    help: "Start the service with this contract",
  },
  ...PARAMETER_OPTIONS,
  ...INSTALLED_OPTIONS,
  hostname: {
    aliases: ["h"],
    value: text("NAME", "a host name or an address"),
    help: "The name in the URLs that the node gives out",
  },
  "public-url": { value: text("URL", "a URL"), help: "The node's address at a reverse proxy, with its path" },
  bind: { value: text("ADDRESS", "an IP address"), help: "Where to listen (default: 127.0.0.1)" },
  token: { value: text("TOKEN", "a token"), help: "Callers must show it; better set as DSS_TOKEN" },
  security: { aliases: ["s"], value: text("FILE", "a security file"), help: "Tokens with roles, and tokens for peers" },
  "tls-cert": { value: text("FILE", "a PEM certificate"), help: "With --tls-key, speak TLS on every port" },
  "tls-key": { value: text("FILE", "a PEM private key"), help: "The certificate's key" },
  "allow-origin": {
    value: text("ORIGIN", "an origin, such as http://localhost:8080"),
    repeatable: true,
    help: "Let pages that are served from there use the node",
  },
  ...FLEET_OPTIONS,
  verbosity: {
    aliases: ["v"],
    value: oneOf("LEVEL", ["off", ...LOG_LEVELS]),
    help: "off, error, warning, info (default) or verbose",
  },
  "log-format": {
    value: oneOf("FORMAT", ["text", "json", "journal"]),
    help: "text (default), json, or journal (default under systemd)",
  },
  strict: { help: "Exit with 1 if any service fails to start" },
  "exit-on-failure": { help: "Stop in order and exit with 1 when a service fails and will not be tried again" },
  watch: { help: "Reload a service when its source changes, and keep its state" },
  clock: { value: oneOf("KIND", ["real", "virtual"]), help: "real (default), or virtual, which never waits" },
  for: { value: duration, help: "Stop this long after ready, such as 60s" },
  ...RECORD_OPTIONS,
  seed: { value: text("TEXT", "a number or a word"), help: "Decides every random number and generated id" },
} as const;

type Options = Arguments<typeof OPTIONS>["options"];

/** Throws for options that do not go together. */
export function securityOf({ token, security, "tls-cert": certificate, "tls-key": key }: Options): ListenOptions {
  if ((certificate === undefined) !== (key === undefined))
    throw new UsageError("TLS needs both --tls-cert and --tls-key.");
  const tls = certificate !== undefined && key !== undefined ? { certificate, key } : undefined;
  return { token: token ?? fromEnvironment("DSS_TOKEN"), security, tls };
}

async function watchSources({ runtime, catalog }: HostNode): Promise<Watcher> {
  const { Watcher } = await import("../../features/reload/watcher.js");
  return new Watcher(runtime, catalog);
}

async function notifierFor(log: Log): Promise<Notifier> {
  const { Notifier } = await import("../systemd/notifier.js");
  return new Notifier((message) => log.warning(message));
}

/** One node from its start to its exit code. */
class Run {
  private readonly stop = new StopRequest();
  private readonly strays = new StrayErrors(this.stop);
  private readonly recordings: Recording[] = [];
  /** The failure that ends the node under --exit-on-failure. */
  private failure: string | undefined = undefined;
  private systemd: Notifier | undefined = undefined;

  constructor(
    private readonly options: Options,
    private readonly manifests: readonly string[],
    private readonly clock: Clock,
  ) {}

  async perform(): Promise<ExitCode> {
    const { options, clock, stop } = this;
    const creating = HostNode.start({
      root: rootFolder(options.root),
      modules: options.services,
      clock,
      seed: options.seed,
      fleet: fleetOf(options),
      log: { verbosity: options.verbosity, format: options["log-format"] ?? (logsToJournal() ? "journal" : "text") },
    });
    const node = await Promise.race([creating, stop.made]);
    if (node === undefined) return this.strays.fatal ? EXIT.failure : EXIT.clean;
    const log = createLog(node.log.write, "/");
    if (options.verbosity !== "off") this.strays.log = log;

    let saved: boolean;
    let watcher: Watcher | undefined;
    try {
      if (fromEnvironment("NOTIFY_SOCKET")) this.systemd = await holding(clock, notifierFor(log));
      if (options.watch) watcher = await holding(clock, watchSources(node));
      await this.serve(node, log);
    } finally {
      // The services stop meanwhile, since a heater must not wait for systemd.
      const notice = this.systemd?.stopping(stop.reason ?? "the start has failed");
      await watcher?.close();
      saved = await closeAndSave(node);
      if (notice !== undefined) await holding(clock, notice);
    }
    const lost = this.recordings.flatMap(({ failure }) => failure ?? []).join("\n") || undefined;
    if (lost !== undefined) complain(lost);
    if (this.failure !== undefined) complain(`Stopped by --exit-on-failure. ${this.failure}`);
    return saved && (lost ?? this.failure) === undefined && !this.strays.fatal ? EXIT.clean : EXIT.failure;
  }

  private async serve(node: HostNode, log: Log): Promise<void> {
    const { options, manifests, clock, stop } = this;
    const { port = DEFAULT_PORT, tcpport: tcpPort, bind, hostname, contract: contracts } = options;
    const parameters = parametersOf(options.param, manifests);
    const [toRecord, asRos2] = [recordRequestOf(options), ros2RequestOf(options)];
    // First, so that a second node on a taken port touches no state file and no device.
    const { url, tcpUrl } = await holding(
      clock,
      node.listen({
        port,
        tcpPort,
        bind,
        hostname,
        publicUrl: options["public-url"],
        allowOrigins: options["allow-origin"],
        ...securityOf(options),
      }),
    );
    if (toRecord !== undefined) this.recordings.push(await node.record(toRecord.file, toRecord));
    if (asRos2 !== undefined) this.recordings.push(await node.recordRos2(asRos2.file, asRos2));
    const { failureListeners, failedServices } = node.runtime;
    failureListeners.add((path, failure) => failure.kind === "drop" && this.onLoss(path, failure));
    const outcome =
      stop.reason === undefined &&
      (await Promise.race([node.startAll({ manifests, contracts, parameters }), stop.made]));
    if (outcome && stop.reason === undefined) {
      // Only now, and only once: a start that fails later was asked for by a caller or a reload, which hears of it.
      for (const [path, failure] of failedServices) if (failure.retry === undefined) this.onLoss(path, failure);
    }
    if (outcome && stop.reason === undefined) {
      this.judge(outcome, log);
      const retried = [...failedServices].flatMap(([path, { retry }]) => (retry === undefined ? [] : path));
      if (retried.length > 0) log.info(`Trying again every ${RETRY_MS / 1000} s: ${retried.join(", ")}`);
      if (manifests.length + contracts.length + options.services.length === 0) {
        log.info('No services were named. For a demo run "dsshost room", and for the options "dsshost --help".');
      }
      print(`dsshost ${tcpUrl === undefined ? "" : `listens on ${tcpUrl} and is `}ready at ${url}\n`);
      this.systemd?.ready(`Ready at ${options["public-url"] ?? url}`);
      if (options.for !== undefined) clock.setTimer(options.for, () => stop.make("the time is up"));
      await stop.made;
    }
    log.info(`Stopping: ${stop.reason}`);
  }

  /** A service has failed and will not be tried again. */
  private onLoss(path: string, { reason }: FailedService): void {
    if (!this.options["exit-on-failure"]) return;
    this.failure ??= `${path} has failed: ${reason}`;
    this.stop.make(`${path} has failed`);
  }

  /** Throws if the node is not to go on. The log has each failure already, unless it is off. */
  private judge({ failures, unreadable }: Awaited<ReturnType<HostNode["startAll"]>>, log: Log): void {
    if (failures.length === 0 && !unreadable) return;
    const summary = `Start-up had ${failures.length === 1 ? "an error" : `${failures.length} errors`}`;
    if (!unreadable && !this.options.strict) return log.warning(`${summary}. The other services keep running.`);
    if (this.options.verbosity === "off") for (const { reason } of failures) complain(reason);
    throw new Error(
      unreadable ? "Stopped, because a manifest or a module cannot be read." : `${summary}, and --strict allows none.`,
    );
  }
}

/** Says whether the last save of every service succeeded. */
async function closeAndSave(node: HostNode): Promise<boolean> {
  const instances = [...node.runtime.registry.instances];
  await node.close({ save: true });
  const failures = instances.flatMap(({ path, saver }) => {
    const failure = saver?.lastFailure;
    return failure === undefined ? [] : [`${path}: ${failure}`];
  });
  failures.forEach(complain);
  return failures.length === 0;
}

/** A bare word that is no manifest may be a misspelt command or demo. */
function refuseMisspelling(word: string): void {
  if (!/^[\w-]+$/.test(word) || isFile(manifestNamed(word))) return;
  if (SUBCOMMANDS.has(word)) throw new UsageError(`A command comes first, as in "dsshost ${word} [options] …".`);
  const hint = didYouMean(word, [...SUBCOMMANDS.keys(), ...shippedManifests().keys()]);
  if (hint !== "") throw new UsageError(`There is no command or manifest named ${word}.${hint}`);
}

export default command({
  operands: "[MANIFEST…]",
  options: OPTIONS,
  run({ options, operands }) {
    operands.forEach(refuseMisspelling);
    const manifests = [...options.manifest, ...operands].map((name) => manifestNamed(name));
    if (options.clock !== "virtual") return new Run(options, manifests, realClock).perform();
    const clock = new VirtualClock();
    return clock.runUntil(new Run(options, manifests, clock).perform());
  },
});
