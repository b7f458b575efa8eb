/** The files of a new project. */
import type { Contract } from "../../dss/contract/contract.js";
import { DSSP_NAMESPACE } from "../../dss/contract/standard.js";
import { MANIFEST_NAMESPACE } from "../../manifest/parse.js";

/** A contract, and how the new service's module gets it. */
export interface Generic {
  readonly contract: Contract;
  readonly exportName: string;
  readonly specifier: string;
}

export interface Project {
  /** Such as "DoorLock". The contract is exported under it. */
  readonly name: string;
  /** Such as "door-lock". */
  readonly fileStem: string;
  readonly packageName: string;
  readonly contractId: string;
  readonly path: string;
  readonly generic?: Generic;
  /** Ranges by package. */
  readonly dependencies: Readonly<Record<string, string>>;
  readonly devDependencies: Readonly<Record<string, string>>;
}

const counterSource = ({
  name,
  contractId,
  path,
}: Project): string => `import { contract, op, service, t } from "dsshost";

export const ${name} = contract({
  id: "${contractId}",
  description: "Keeps a count",
  state: t.struct("${name}State", {
    Count: t.int({ default: 0 }),
  }),
  operations: {
    increment: op.update(t.struct("IncrementRequest", { By: t.int({ default: 1 }) })),
  },
});

export default service(${name}, {
  path: "${path}",
  initialState: { file: "${name}.Config.xml", optional: true },
  handlers: {
    increment(self, { By }) {
      self.state.Count += By;
    },
  },
});
`;

function handlersFor({ operations }: Contract): string {
  const requestable = Object.entries(operations).filter(([, { verb }]) => verb !== "event");
  const handlers = requestable.map(([name, { description, request, verb }]) => {
    const fields = Object.keys((request as Contract["state"]).fields);
    // A name in lower case might be a keyword.
    const canUnpack = fields.every((field) => /^[A-Z]\w*$/.test(field)) && fields.length <= 5;
    const parameters = fields.length === 0 ? "self" : canUnpack ? `self, { ${fields.join(", ")} }` : "self, request";
    const comment = `${verb}${description ? `: ${description.replace(/\s+/g, " ")}` : ""}`;
    return `    // ${comment}\n    ${name}(${parameters}) {\n      throw unsupported("${name}");\n    },\n`;
  });
  return handlers.length === 0 ? "" : `  handlers: {\n${handlers.join("")}  },\n`;
}

function genericSource({ name, contractId, path }: Project, { contract, exportName, specifier }: Generic): string {
  const local = exportName === name || exportName === "default" ? `Generic${name}` : exportName;
  const handlers = handlersFor(contract);
  const unsupported = `
/** A handler answers with this until you give it something better to do. */
const unsupported = (operation: string) => new Fault("ActionNotSupported", \`${name} cannot \${operation} yet\`);
`;
  return `import { contract, ${handlers && "Fault, "}service } from "dsshost";
import { ${local === exportName ? local : `${exportName} as ${local}`} } from ${JSON.stringify(specifier)};

/** It has the state and the operations of ${local}, and partners that want that contract can use it. */
export const ${name} = contract({
  id: "${contractId}",
  extends: ${local},
});
${handlers && unsupported}
export default service(${name}, {
  path: "${path}",
  initialState: { file: "${name}.Config.xml", optional: true },
${handlers}});
`;
}

function testSource({ name, fileStem, generic }: Project): string {
  const [title, body] = generic
    ? [
        "offers its generic contract",
        `const generic = await node.find(${name}.extends);\n  assert.deepEqual(await generic.get(), await client.get());`,
      ]
    : ["counts", "await client.increment({ By: 2 });\n  assert.deepEqual(await client.get(), { Count: 2 });"];
  return `import assert from "node:assert/strict";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import path from "node:path";
import { test } from "node:test";
import { fileURLToPath } from "node:url";
import { createNode } from "dsshost";
import { createJiti } from "jiti";

const { default: implementation, ${name} } = await createJiti(import.meta.url).import("../services/${fileStem}.ts");

test("${name} starts from its manifest and ${title}", async (t) => {
  // An empty root, so that the test neither reads nor changes your saved state.
  const root = mkdtempSync(path.join(tmpdir(), "${fileStem}-"));
  const node = await createNode({ root, services: [implementation] });
  t.after(async () => {
    await node.close();
    rmSync(root, { recursive: true });
  });
  await node.load(fileURLToPath(new URL("../${name}.manifest.xml", import.meta.url)));

  const client = await node.find(${name});
  ${body}
});
`;
}

const manifestSource = ({ contractId }: Project): string => `<?xml version="1.0" encoding="utf-8"?>
<Manifest
    xmlns="${MANIFEST_NAMESPACE}"
    xmlns:dssp="${DSSP_NAMESPACE}">
  <CreateServiceList>
    <ServiceRecordType>
      <dssp:Contract>${contractId}</dssp:Contract>
    </ServiceRecordType>
  </CreateServiceList>
</Manifest>
`;

const json = (value: object): string => `${JSON.stringify(value, null, 2)}\n`;

/** By their paths in the project's folder. */
export function projectFiles(project: Project): Record<string, string> {
  const { name, fileStem, packageName, generic, dependencies, devDependencies } = project;
  const manifest = `${name}.manifest.xml`;
  const scripts = { start: `dsshost ${manifest}`, dev: `dsshost --watch ${manifest}`, test: "node --test" };
  const compilerOptions = {
    target: "ES2023",
    module: "NodeNext",
    types: ["node"],
    strict: true,
    skipLibCheck: true,
    noEmit: true,
  };
  return {
    [`services/${fileStem}.ts`]: generic ? genericSource(project, generic) : counterSource(project),
    [manifest]: manifestSource(project),
    [`test/${fileStem}.test.js`]: testSource(project),
    "package.json": json({
      name: packageName,
      version: "0.1.0",
      private: true,
      type: "module",
      scripts,
      dependencies,
      devDependencies,
    }),
    "tsconfig.json": json({ compilerOptions, include: ["services"] }),
    ".gitignore": "node_modules\n/store/\n/*.tgz\n",
  };
}
