/** Prints a systemd unit that runs a node with the same arguments, in this folder and as this user. */
import { realpathSync } from "node:fs";
import { userInfo } from "node:os";
import path from "node:path";
import { isFile, manifestNamed } from "../../host/installation.js";
import { parsePublicUrl } from "../../http/proxy/public-url.js";
import { command, EXIT, UsageError } from "../command.js";
import { fromEnvironment } from "../environment.js";
import { parametersOf, rootFolder } from "../node-options.js";
import { complain, print } from "../output.js";
import { ENVIRONMENT_FILE, unitText } from "../systemd/unit-text.js";
import run, { securityOf } from "./run.js";

const SECRETS = ["DSS_TOKEN", "DSS_NATS_TOKEN", "DSS_NATS_USER", "DSS_NATS_PASSWORD"];

export default command({
  operands: run.operands,
  options: run.options,
  run({ options, operands }, words = []) {
    const root = rootFolder(options.root);
    const manifests = [...options.manifest, ...operands];
    // A mistake is found now, and not in the journal after the next boot.
    for (const name of manifests) {
      if (![".", root].some((folder) => isFile(path.resolve(folder, manifestNamed(name))))) {
        throw new UsageError(
          `There is no manifest ${name}. Run this command in the folder that the node is to run in.`,
        );
      }
    }
    parametersOf(options.param, manifests);
    securityOf(options);
    if (options["public-url"] !== undefined) parsePublicUrl(options["public-url"]);
    const secrets = [options.token ?? [], options.nats.filter((url) => url.includes("@"))].flat();
    if (secrets.some((secret) => words.some((word) => word.includes(secret)))) {
      throw new UsageError(
        `Every user can read a unit, so it holds no token or password. Set those in ${ENVIRONMENT_FILE}.`,
      );
    }
    const variables = SECRETS.filter((name) => fromEnvironment(name) !== undefined);
    print(
      unitText({
        description: `dsshost node in ${path.basename(root)}`,
        user: userInfo().username,
        folder: process.cwd(),
        program: process.execPath,
        words: [realpathSync(process.argv[1]!), ...words],
        needsEnvironment: variables.length > 0,
      }),
    );
    if (variables.length > 0)
      complain(`The unit starts only with ${ENVIRONMENT_FILE}. Set ${variables.join(", ")} there.`);
    return Promise.resolve(EXIT.clean);
  },
});
