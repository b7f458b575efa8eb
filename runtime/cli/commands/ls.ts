import { isUnhealthy } from "../../dss/instance/health-survey.js";
import { command, EXIT, UsageError } from "../command.js";
import { columns } from "../help.js";
import { didYouMean } from "../options.js";
import { oneLine, print } from "../output.js";
import { addressOf, withNodeRoot } from "../remote/address.js";
import { withFleet, type ListedInFleet } from "../remote/fleet-listing.js";
import { servicesOn } from "../remote/listing.js";
import { NODE_OPTIONS } from "../remote/options.js";
import { jsonText } from "../remote/value-text.js";

/** One that no service has a value for is left out. */
const COLUMNS = ["Node", "Path", "Singleton", "Health", "Requests", "Faults", "Queue", "Contract"] as const;

const UNITS = [
  ["d", 86_400_000],
  ["h", 3_600_000],
  ["m", 60_000],
  ["s", 1000],
] as const;

/** One word, such as "90s" or "3h", so that a script can split the row at blanks. */
function ageText(ms: number): string {
  const [unit, size] = UNITS.find(([, size]) => ms >= 2 * size) ?? UNITS[3];
  return `${Math.floor(ms / size)}${unit}`;
}

function tableOf(services: readonly ListedInFleet[]): string {
  const explains = services.some(({ Health, For }) => For !== undefined && isUnhealthy(Health!));
  const shown = [
    ...COLUMNS.filter((name) => services.some((each) => each[name] !== undefined)),
    ...(explains ? (["For", "Reason"] as const) : []),
  ];
  const rows = services.map((each) => {
    const cells = { ...each, For: each.For === undefined ? undefined : ageText(each.For) };
    return shown.map((name) => oneLine(String(cells[name] ?? "")) || "-");
  });
  return columns([shown.map((name) => name.toUpperCase()), ...rows], "");
}

export default command({
  operands: "[URL | PATH]",
  options: NODE_OPTIONS,
  takesServicePaths: true,
  async run({ options, operands }) {
    if (operands.length > 1) throw new UsageError("Name one node, or one path on it.");
    const { node, path } = await withNodeRoot(addressOf(operands[0] ?? "/", options));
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
