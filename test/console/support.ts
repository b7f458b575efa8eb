import { createNode, type NodeOptions } from "dsshost";
import { onTestFinished } from "vitest";
import type { ListenOptions } from "../../runtime/http/server.js";
import { scratchFolder } from "../support.js";
import { climate, Fan, fan, sensor } from "./greenhouse/services.js";

/** A listening node on the real clock, with /climate and its partner /fan. */
export async function greenhouse(listen: ListenOptions = {}, options: NodeOptions = {}) {
  const root = options.root ?? scratchFolder();
  const services = [climate, fan, sensor, ...(options.services ?? [])];
  const node = await createNode({ root, log: { stream: false }, stopTimeout: 1, ...options, services });
  onTestFinished(() => node.close());
  const { url } = await node.listen({ port: 0, ...listen });
  return { node, root, url, climate: (await node.create(climate)) as any, fan: (await node.find(Fan)) as any };
}

export const SECURITY = `<SecuritySettings><Users>
  <User><Name>Visitor</Name><Token>a-token-for-the-visitor</Token><Role>viewer</Role></User>
</Users></SecuritySettings>`;

/** A manifest with tabs, comments and a prefix of its author's choice. */
export const HOUSE = `<?xml version="1.0"?>
<!-- The greenhouse, côté nord -->
<Manifest xmlns="http://schemas.microsoft.com/xw/2004/10/manifest.html"
    xmlns:d="http://schemas.microsoft.com/xw/2004/10/dssp.html">
\t<CreateServiceList>
\t\t<!-- <ServiceRecordType>the old heater</ServiceRecordType> -->
\t\t<ServiceRecordType>
\t\t\t<d:Contract>http://example.org/2026/12/climate.html</d:Contract>
\t\t\t<d:Service>http://localhost/north</d:Service> <!-- The wall panel knows this path. -->
\t\t</ServiceRecordType>
\t</CreateServiceList>
</Manifest>
`;
