/** Builds manifests with one element to a line, so that tests can speak of lines. */
import { mkdirSync, writeFileSync } from "node:fs";
import path from "node:path";
import { contract, op, partner, service, t, type NodeOptions, type PartnerPolicy } from "dsshost";
import { scratchFolder, testNode } from "../support.js";

export type Files = Record<string, string | Uint8Array>;

export function writeFiles(folder: string, files: Files) {
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(path.dirname(path.join(folder, name)), { recursive: true });
    writeFileSync(path.join(folder, name), content);
  }
  return folder;
}

/** A scratch folder that holds the files. */
export const folderWith = (files: Files = {}) => writeFiles(scratchFolder(), files);

export const LAMP = "http://example.org/2026/12/lamp.html";
export const SWITCH = "http://example.org/2026/12/switch.html";

/** The first record is on line 3. */
export const manifest = (...records: string[]) =>
  `<?xml version="1.0" encoding="utf-8"?>
<Manifest xmlns="http://schemas.microsoft.com/xw/2004/10/manifest.html" xmlns:dssp="http://schemas.microsoft.com/xw/2004/10/dssp.html" xmlns:sw="${SWITCH}" xmlns:this="urn:test"><CreateServiceList>
${records.join("\n")}
</CreateServiceList></Manifest>
`;

const element = (tag: string, text?: string) => (text === undefined ? "" : `<${tag}>${text}</${tag}>`);

/** Each partner takes a line of its own, after the record's. */
export function record(id: string, { name, at }: { name?: string; at?: string } = {}, ...partners: string[]) {
  const list = partners.length === 0 ? "" : element("dssp:PartnerList", partners.map((each) => `\n${each}`).join(""));
  return element(
    "ServiceRecordType",
    element("dssp:Contract", id) + element("dssp:Service", at) + element("Name", name) + list,
  );
}

export const entry = (name?: string, to: { service?: string; serviceName?: string; contract?: string } = {}) =>
  element(
    "dssp:Partner",
    element("dssp:Contract", to.contract) +
      element("dssp:Service", to.service) +
      element("dssp:Name", name) +
      element("dssp:ServiceName", to.serviceName),
  );

export const stateEntry = (file: string) => entry("dssp:StateService", { service: file });

export const Light = contract({
  id: "http://example.org/2026/12/light.html",
  state: t.struct("LightState", { Level: t.int({ default: 0, minimum: 0, maximum: 100 }) }),
});

export const Lamp = contract({
  id: LAMP,
  description: "A lamp",
  state: t.struct("LampState", { ...Light.state.fields, Label: t.string({ default: "" }), On: t.bool() }),
  operations: { dim: op.update(t.struct("DimRequest", { Level: t.int() })) },
});

export const lampState = (fields: string) => `<LampState xmlns="${LAMP}">\n${fields}\n</LampState>\n`;

export const lampService = (options: { multiple?: boolean; persist?: "onChange"; initialState?: any } = {}) =>
  service(Lamp, {
    path: "/lamp",
    offers: [Light],
    ...options,
    handlers: { dim: (self, { Level }) => void (self.state.Level = Level) },
  });

/** Its state tells what it was bound to. */
export const Switch = contract({
  id: SWITCH,
  state: t.struct("SwitchState", { Light: t.optional(t.string()), Entity: t.optional(t.string()) }),
});

export const switchService = (policy: PartnerPolicy = "UsePartnerListEntry", optional = false, wants: any = Light) =>
  service(Switch, {
    path: "/switch",
    partners: { Light: partner(wants, policy, { optional }) },
    start(self) {
      self.state = { Light: self.partners.Light?.uri, Entity: self.entity };
    },
  });

/** A node whose root holds the files. It has a lamp and a switch unless told otherwise. */
export async function nodeWith(files: Files, options: NodeOptions = {}) {
  const rig = await testNode({ services: [lampService(), switchService()], ...options, root: folderWith(files) });
  const { node, clock } = rig;
  return {
    ...rig,
    load: (...names: string[]) => clock.runUntil(node.load(names)),
    lamp: (at = "/lamp") => node.client(Lamp, at),
    switchState: () => node.client(Switch, "/switch").get(),
  };
}

/** A manifest with `head`, such as parameters and includes, from line 3 on, and then one record to a line. */
export const composed = (head: readonly string[], ...records: string[]) =>
  manifest(...records).replace("<CreateServiceList>", `\n${head.join("\n")}<CreateServiceList>`);

/** The `<Parameters>` of the given attribute lists, on one line. */
export const declare = (...attributes: string[]) =>
  `<Parameters>${attributes.map((each) => `<Parameter ${each}/>`).join("")}</Parameters>`;

export function include(file: string, prefix = "", values: Record<string, string> = {}) {
  const given = Object.entries(values).map(([name, value]) => `<Argument Name="${name}">${value}</Argument>`);
  return `<Include Manifest="${file}" Prefix="${prefix}">${given.join("")}</Include>`;
}

/** The record with a `<State>` that sets those fields. */
export function setting(text: string, fields: Record<string, string>) {
  const sets = Object.entries(fields).map(([name, value]) => `<Set Field="${name}">${value}</Set>`);
  return text.replace("</dssp:Contract>", () => `</dssp:Contract><State>${sets.join("")}</State>`);
}
