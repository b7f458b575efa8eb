/** Makes one change to a manifest's text, along with what it takes to keep the records' references whole. */
import path from "node:path";
import { shortName } from "../../dss/contract/contract.js";
import { Fault } from "../../dss/contract/fault.js";
import { servicePath } from "../../dss/contract/path.js";
import { DSSP_NAMESPACE } from "../../dss/contract/standard.js";
import { definitionOf } from "../../dss/service/definition.js";
import type { Service } from "../../dss/service/service-types.js";
import type { Catalog } from "../../host/catalog/catalog.js";
import { ManifestText, type PrefixedName } from "../../manifest/edit.js";
import { SIMULATION_NAMESPACE } from "../../manifest/parse.js";
import { offers, slotsOf, type PlannedRecord } from "../../manifest/plan.js";
import { encodeXmlName } from "../../xml/names.js";
import type { Change } from "./contract.js";

const STATE = { namespace: DSSP_NAMESPACE, local: "StateService", prefix: "dssp" };
const ENTITY = { namespace: SIMULATION_NAMESPACE, local: "Entity", prefix: "simulation" };

/** A parameter in text. Splitting at it leaves it at each odd index. */
const REFERENCE = /(\$\{[^{}]+\})/;

export const refusal = (reason: string): Fault => new Fault("MessageNotSupported", reason);

export function unused(stem: string, isTaken: (candidate: string) => boolean): string {
  let candidate = stem;
  for (let n = 2; isTaken(candidate); n++) candidate = stem + n;
  return candidate;
}

/** The number of the entry that fills a slot, or -1. */
export const entryOf = ({ partners, bindings }: PlannedRecord, slot: string): number =>
  partners.findIndex(
    ({ role, name, line }) => role === "slot" && (name === slot || (name === "" && bindings.get(slot)?.line === line)),
  );

/** The record that an entry leads to, whether or not its contract fits. */
export function targetOf(owner: PlannedRecord, entry: number, all: readonly PlannedRecord[]): number {
  const target = owner.partners[entry]?.target;
  if (target?.kind === "record") return all.findIndex((record) => record.entry === target.record);
  const binding = [...owner.bindings].find(([slot]) => entryOf(owner, slot) === entry)?.[1];
  return binding && "record" in binding ? all.indexOf(binding.record) : -1;
}

export class ChangeApplier {
  private readonly draft: ManifestText;
  /** The service names that this object has assigned, by record index. */
  private readonly names = new Map<number, PrefixedName>();

  /** `records` are those of `text`. */
  constructor(
    text: string,
    private readonly file: string,
    private readonly records: readonly PlannedRecord[],
    private readonly catalog: Catalog,
  ) {
    this.draft = new ManifestText(text);
  }

  /** Gives the new text. */
  async make(change: Change): Promise<string> {
    switch (change.$type) {
      case "AddRecord":
        this.add(await this.catalog.serviceFor(change.Contract));
        break;
      case "RemoveRecord":
        for (const [owner, entry] of this.referencesTo(change.Record).reverse()) this.draft.removePartner(owner, entry);
        this.draft.removeRecord(change.Record);
        break;
      case "SetPath":
        this.setPath(change.Record, change.Path.trim());
        break;
      case "SetStateFile":
        this.setFixed(change.Record, "state", change.StateFile.trim());
        break;
      case "SetEntity":
        this.setFixed(
          change.Record,
          "entity",
          change.Entity.trim().replace(
            /^.+$/,
            (name) =>
              `http://localhost/${name
                .split(REFERENCE)
                .map((part, at) => (at % 2 ? part : encodeURI(part)))
                .join("")}`,
          ),
        );
        break;
      case "SetPartner":
        await this.setPartner(change);
    }
    return this.draft.text;
  }

  private record(index: number): PlannedRecord {
    const record = this.records[index];
    if (record === undefined) throw refusal(`There is no record ${index}. The manifest has ${this.records.length}.`);
    return record;
  }

  private referencesTo(index: number): [owner: number, entry: number][] {
    this.record(index);
    return this.records.flatMap((owner, at) =>
      [...owner.partners.keys()]
        .filter((entry) => targetOf(owner, entry, this.records) === index)
        .map((entry): [number, number] => [at, entry]),
    );
  }

  private add(service: Service): number {
    const index = this.draft.addRecord(service.contract.id);
    const { path: own, options } = definitionOf(service);
    const taken = this.records.map((record) => record.path ?? (record.service && definitionOf(record.service).path));
    const free = unused(own, (candidate) => taken.includes(candidate));
    if (free !== own && !options.multiple) this.draft.setAddress(index, `http://localhost${free}`);
    this.name(index, service.contract.id);
    return index;
  }

  private name(index: number, contract: string): PrefixedName {
    const stem = encodeXmlName(shortName(contract).replace(/^./, (first) => first.toUpperCase()));
    const local = unused(stem, (candidate) => this.records.some(({ entry }) => entry.name?.local === candidate));
    // A namespace of its own keeps the name apart from those of manifests that are loaded along with this one.
    const namespace =
      this.records.find(({ entry }) => entry.name?.text.startsWith("this:"))?.entry.name?.namespace ||
      `urn:manifest:${encodeURIComponent(path.basename(this.file).replace(/(\.manifest)?\.xml$/i, ""))}`;
    const name = { namespace, local, prefix: "this" };
    this.draft.setName(index, name);
    this.names.set(index, name);
    return name;
  }

  /** It gets one if it has none. */
  private nameOf(index: number): PrefixedName | string {
    const given = this.names.get(index);
    if (given !== undefined) return given;
    const { name, contract } = this.record(index).entry;
    if (name === undefined) return this.name(index, contract?.text ?? "service");
    if (name.written !== undefined) return name.written;
    const [prefix = "", local] = name.text.split(":");
    return local === undefined || name.namespace === "" ? name.text : { namespace: name.namespace, local, prefix };
  }

  private setPath(index: number, wanted: string): void {
    for (const [owner, entry] of this.referencesTo(index)) {
      const isByAddress = this.record(owner).partners[entry]!.entry.service !== undefined;
      if (isByAddress) this.draft.setPartner(owner, entry, { name: this.nameOf(index) });
    }
    // A path with a parameter keeps its letter case, and the review judges what it comes to.
    const path = wanted && (REFERENCE.test(wanted) ? wanted.replace(/^\/*/, "/") : servicePath(wanted));
    this.draft.setAddress(index, path === "" ? undefined : `http://localhost${path}`);
  }

  private setFixed(index: number, role: "state" | "entity", service: string): void {
    const entry = this.record(index).partners.findIndex((partner) => partner.role === role);
    this.point(index, entry, role === "state" ? STATE : ENTITY, service === "" ? undefined : { service });
  }

  private async setPartner(change: Extract<Change, { $type: "SetPartner" }>): Promise<void> {
    const { Record, Partner, ToRecord, ToNew, ToAddress } = change;
    const owner = this.record(Record);
    const slots = owner.service === undefined ? {} : slotsOf(owner.service);
    if (!Object.hasOwn(slots, Partner)) throw refusal(`The service of record ${Record} has no partner ${Partner}.`);
    if ([ToRecord, ToNew, ToAddress].filter((given) => given !== undefined).length > 1) {
      throw refusal("Give only one of ToRecord, ToNew and ToAddress.");
    }
    const fitting = (service: Service | undefined): Service => {
      const wanted = slots[Partner]!.contract.id;
      if (offers(service, wanted)) return service!;
      throw refusal(`Partner ${Partner} needs a service that offers ${wanted}. Choose one that does.`);
    };
    if (ToRecord !== undefined) fitting(this.record(ToRecord).service);
    const index = ToNew === undefined ? ToRecord : this.add(fitting(await this.catalog.serviceFor(ToNew)));
    const address = ToAddress?.trim() ? { service: ToAddress.trim() } : undefined;
    if (address && !/^(\/|\$\{|(?!file:)[a-z][a-z.]+:\/\/)/i.test(address.service)) {
      throw refusal(`${address.service} is not an address. Write a path such as /lamp, or a URL.`);
    }
    const { id } = owner.service!.contract;
    const name = { namespace: id, local: encodeXmlName(Partner), prefix: shortName(id) };
    this.point(Record, entryOf(owner, Partner), name, index === undefined ? address : { name: this.nameOf(index) });
  }

  /** `entry` is -1 if there is none yet. Without a target, it is removed. */
  private point(
    index: number,
    entry: number,
    name: PrefixedName,
    target?: Parameters<ManifestText["setPartner"]>[2],
  ): void {
    if (target !== undefined)
      this.draft.setPartner(index, entry < 0 ? this.draft.addPartner(index, name) : entry, target);
    else if (entry >= 0) this.draft.removePartner(index, entry);
  }
}
