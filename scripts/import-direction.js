import path from "node:path";

const root = path.resolve(import.meta.dirname, "..");

const feature = (name) => `runtime/features/${name}`;
const FEATURES = ["fleet", "replay", "ros2", "record", "reload", "worker", "trace", "history", "editor"].map(feature);
/** Features are independent of each other, with these exceptions. */
const FEATURE_IMPORTS = {
  [feature("replay")]: feature("record"),
  [feature("ros2")]: feature("record"),
  [feature("reload")]: feature("worker"),
};

/** From the top down. A layer may import only the ones after it. */
const LAYERS = [
  "services",
  "contracts",
  "runtime/index",
  "runtime/cli",
  "runtime/console",
  "runtime/node",
  ...FEATURES,
  "runtime/host",
  "runtime/http",
  "runtime/manifest",
  "runtime/store",
  "runtime/client",
  "runtime/link",
  "runtime/dss/instance",
  "runtime/dss/queue",
  "runtime/dss/service",
  "runtime/dss/call",
  "runtime/dss/contract",
  "runtime/data",
  "runtime/xml",
  "runtime/ccr",
];

/** Layers that may reach fewer than all of those below them. */
const NARROWED = {
  services: [],
  contracts: [],
  "runtime/console": ["runtime/client", "runtime/data"],
};

function layerOf(file) {
  const name = path.relative(root, file).replaceAll(path.sep, "/");
  return LAYERS.find((layer) => name.startsWith(`${layer}/`) || name.startsWith(`${layer}.`));
}

function objection(file, specifier, isTypeOnly) {
  const from = layerOf(file);
  if (from === undefined) return "Give this folder a place in scripts/import-direction.js.";
  if (!specifier.startsWith(".")) {
    if (from === "runtime/ccr") return "runtime/ccr imports nothing.";
    const byName = /^dsshost(\/|$)/.test(specifier);
    return byName && from.startsWith("runtime/") ? "The runtime imports itself by relative path." : undefined;
  }
  const to = layerOf(path.resolve(path.dirname(file), specifier));
  // Types leave nothing in the console's bundle, and keep it in step with the system services' contracts.
  const isExempt = isTypeOnly && from === "runtime/console";
  if (to !== from && FEATURES.includes(from) && FEATURES.includes(to) && FEATURE_IMPORTS[from] !== to) {
    return `${from} may not import ${to}: features are independent of each other.`;
  }
  const allowed = (!isExempt && NARROWED[from]) || LAYERS.slice(LAYERS.indexOf(from));
  if (to === from || allowed.includes(to)) return undefined;
  return allowed.length === 0
    ? `${from} uses the public API only: import it by the package's name.`
    : `${from} may not import ${to ?? specifier}: imports point down the layers.`;
}

/** The ESLint rule that keeps imports pointing down. */
export const importDirection = {
  meta: { type: "problem", schema: [] },
  create(context) {
    const check = ({ source, importKind }) => {
      const message =
        typeof source?.value === "string" && objection(context.filename, source.value, importKind === "type");
      if (message) context.report({ node: source, message });
    };
    return {
      ImportDeclaration: check,
      ImportExpression: check,
      ExportAllDeclaration: check,
      ExportNamedDeclaration: check,
    };
  },
};
