import { command, EXIT, UsageError } from "../command.js";
import { columns } from "../help.js";
import { didYouMean } from "../options.js";
import { oneLine, print } from "../output.js";
import { addressOf } from "../remote/address.js";
import { withFleet, type ListedInFleet } from "../remote/fleet-listing.js";
import { servicesOn } from "../remote/listing.js";
import { NODE_OPTIONS } from "../remote/options.js";
import { jsonText } from "../remote/value-text.js";

/** One that no service has a value for is left out. */
const COLUMNS = ["Node", "Path", "Singleton", "Health", "Requests", "Faults", "Queue", "Contract"] as const;

function tableOf(services: readonly ListedInFleet[]): string {
  const shown = COLUMNS.filter((name) => services.some((each) => each[name] !== undefined));
  const rows = services.map((each) => shown.map((name) => oneLine(String(each[name] ?? "-"))));
  return columns([shown.map((name) => name.toUpperCase()), ...rows], "");
}

export default command({
  operands: "[URL | PATH]",
  options: NODE_OPTIONS,
  takesServicePaths: true,
  async run({ options, operands }) {
    if (operands.length > 1) throw new UsageError("Name one node, or one path on it.");
    const { node, path } = addressOf(operands[0] ?? "/", options);
    const all = await withFleet(node, await servicesOn(node));
    const services = all.filter(({ Path }) => path === "/" || `${Path}/`.startsWith(`${path}/`));
    if (services.length === 0) {
      const paths = all.map(({ Path }) => Path);
      throw new Error(`${node.origin} has no service at or below ${path}.${didYouMean(path, paths)}`);
    }
    print(`${options.json ? jsonText(services) : tableOf(services)}\n`);
    return EXIT.clean;
  },
});
