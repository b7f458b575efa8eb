/**
 * Opens, changes and saves manifests. A draft can name no new file that the editor could not write itself, so loading
 * it reaches no further than saving it. Nothing here adds a folder to those that code is loaded from.
 */
import path from "node:path";
import { defaultValue } from "../../data/defaults.js";
import { equal } from "../../data/equal.js";
import { holdsSecrets } from "../../data/fields/options.js";
import { keepSecrets } from "../../data/fields/outside-write.js";
import { savedType } from "../../data/fields/projection.js";
import { redact } from "../../data/fields/secrets.js";
import { fromJson, toJson } from "../../data/json.js";
import type { Type } from "../../data/type.js";
import { validatorFor } from "../../data/validate.js";
import { stateNamespace } from "../../dss/contract/contract.js";
import { Fault, messageOf } from "../../dss/contract/fault.js";
import type { Catalog } from "../../host/catalog/catalog.js";
import type { MountedFiles } from "../../host/mounted-files.js";
import { EMPTY_MANIFEST } from "../../manifest/edit.js";
import { parseManifest } from "../../manifest/parse.js";
import { planManifests, stateFileOf, type PlannedRecord } from "../../manifest/plan.js";
import { placeOf } from "../../manifest/problems.js";
import { composeManifest } from "../../manifest/read.js";
import { withIncludes } from "../../manifest/source.js";
import { explain } from "../../store/file-errors.js";
import { followLinks, replaceFile } from "../../store/replace-file.js";
import { StateFile } from "../../store/state-file.js";
import { decodeXml, encodeXml, UTF8, type Encoding } from "../../xml/encoding.js";
import { ChangeApplier, refusal } from "./changes.js";
import {
  MAX_CHARACTERS,
  type Change,
  type InitialState,
  type Library,
  type OpenManifest,
  type Review,
} from "./contract.js";
import { EditableFiles, FILE_RULE, hasManifestName, snapshotOf, type Snapshot } from "./files.js";
import { hasOwnCode, offersOf, review, type Draft } from "./review.js";
import { SecretLiterals } from "./secret-literals.js";

/** A manifest as it is on disk, or an empty one where there is none yet. */
interface Stored extends Snapshot {
  readonly file: string;
  readonly name: string;
  readonly text: string;
  readonly encoding: Encoding;
}

interface Request {
  readonly File: string;
  readonly Text: string;
}

const changedMeanwhile = (name: string): Fault =>
  new Fault("OperationFailed", `${name} has changed on disk since it was read, so it was not overwritten.`, {
    code: "Sender",
  });

const filesNamedBy = ({ all }: Draft): { path: string; place: string; text: string }[] =>
  all.flatMap(({ partners, source }) =>
    partners.flatMap(({ target, line, entry }) =>
      target.kind === "file" ? { path: target.path, place: placeOf(source.name, line), text: entry.service!.text } : [],
    ),
  );

/** What the next start would do with the environment: each variable that is read, and each field that gets one. */
const environmentUses = ({ source, all }: Draft): { use: string; place: string }[] => [
  ...withIncludes([source]).flatMap(({ name, manifest }) =>
    manifest.parameters.flatMap(({ variable, line }) =>
      variable === undefined ? [] : { use: `read ${variable}`, place: placeOf(name, line) },
    ),
  ),
  ...all.flatMap(({ source: { name }, entry }) =>
    entry.sets.flatMap(({ name: field, value, line }) =>
      value.variables.map((variable) => ({
        use: `put ${variable} into ${field} of ${entry.contract?.text}`,
        place: placeOf(name, line),
      })),
    ),
  ),
];

export class Editor {
  private readonly files: EditableFiles;

  constructor(
    root: string,
    private readonly catalog: Catalog,
    mounted: MountedFiles,
  ) {
    this.files = new EditableFiles(root, mounted);
  }

  async list(): Promise<Library> {
    await this.catalog.loadAll();
    const Services = this.catalog
      .installed()
      .flatMap(({ contractId, origin, service }) =>
        service === undefined || origin === "system"
          ? []
          : { Contract: contractId, Description: service.contract.description, Offers: offersOf(service) },
      );
    return { Files: await this.files.manifests(), Services };
  }

  async open({ File }: { File: string }): Promise<OpenManifest> {
    const stored = await this.read(File);
    const draft = await this.plan(stored, stored.text);
    return {
      File: stored.name,
      Version: stored.version,
      Review: { ...(await review(draft, this.catalog, this.files)), Text: new SecretLiterals(draft).hide(draft.text) },
      States: [],
    };
  }

  async edit(request: Request & { Change?: Change; UnsavedStates: readonly string[] }): Promise<Review> {
    const stored = await this.read(request.File);
    const secrets = await this.secretsOf(stored);
    let draft = await this.plan(stored, secrets.restore(request.Text));
    if (request.Change !== undefined) {
      this.demandReadable(draft);
      const changer = new ChangeApplier(draft.text, stored.file, draft.records, this.catalog);
      draft = await this.plan(stored, await changer.make(request.Change));
    }
    await this.confine(draft, stored);
    return {
      ...(await review(draft, this.catalog, this.files, request.UnsavedStates)),
      Text: secrets.hide(draft.text),
    };
  }

  async readState({ File, Text, Record }: Request & { Record: number }): Promise<InitialState> {
    const draft = await this.plan(await this.read(File), Text);
    const { name, type, store } = await this.stateOf(draft.records[Record], `Record ${Record}`);
    // In this order, a change between the two is noticed when saving.
    const { version } = await snapshotOf(store.location);
    return {
      File: name,
      Version: version,
      Json: toJson(type, redact(type, (await store.load()) ?? defaultValue(type))),
    };
  }

  /** Saves must not overlap. The manifest comes last, so that it never names a state file that failed to be written. */
  async save(request: Request & { Version: string; States: readonly InitialState[] }): Promise<OpenManifest> {
    const stored = await this.read(request.File);
    const draft = await this.plan(stored, (await this.secretsOf(stored)).restore(request.Text));
    this.demandReadable(draft);
    await this.confine(draft, stored);
    const isSaved = stored.bytes !== undefined && stored.text === draft.text;
    if (stored.version !== request.Version && !isSaved) throw changedMeanwhile(stored.name);

    const writes = await Promise.all(request.States.map((state) => this.prepareState(state, draft)));
    const States: OpenManifest["States"] = [];
    for (const write of writes) States.push(await write());
    if (!isSaved) {
      // Again, since all that took time.
      if ((await snapshotOf(stored.file)).version !== stored.version) throw changedMeanwhile(stored.name);
      await replaceFile(followLinks(stored.file), encodeXml(draft.text, stored.encoding), stored.stats).catch(
        (error: unknown) => Promise.reject(new Error(`${stored.name}: Not saved. ${explain(error)}`)),
      );
    }
    return { ...(await this.open({ File: stored.name })), States };
  }

  private async read(reference: string): Promise<Stored> {
    const { file, name } = await this.files.find(reference);
    try {
      const snapshot = await snapshotOf(file);
      const { bytes } = snapshot;
      if (!hasManifestName(name) && !(bytes && parseManifest(bytes).readable)) {
        throw new Error("This is not a manifest. A new one has a name such as robot.manifest.xml.");
      }
      if (bytes === undefined && hasOwnCode(path.dirname(file), this.catalog)) {
        throw new Error(
          "A manifest there would run the code in the services/ folder beside it. Choose another folder.",
        );
      }
      const { text, encoding } = bytes?.length ? decodeXml(bytes) : { text: EMPTY_MANIFEST, encoding: UTF8 };
      if (text.length > MAX_CHARACTERS) throw new Error(`The editor takes ${MAX_CHARACTERS} characters at most.`);
      return { ...snapshot, file, name, text, encoding };
    } catch (error) {
      throw refusal(`${name}: ${explain(error)}`);
    }
  }

  private async plan({ name, file }: Stored, written: string): Promise<Draft> {
    const text = written.replace(/^\uFEFF+/, "");
    const { root } = this.files;
    const refused: string[] = [];
    const refusalOf = async (included: string) =>
      (await this.files.nameOf(included)) === undefined ? (refused.push(included), FILE_RULE) : undefined;
    const place = { name, folder: path.dirname(file), file };
    const source = await composeManifest(place, text, { root, mode: "draft", refusalOf });
    const serviceFor = (id: string) => this.catalog.serviceFor(id, { searchOffers: true });
    const all = await planManifests([source], { root, system: this.catalog.system, serviceFor });
    return { text, source, all, refused, records: all.filter((record) => record.source === source) };
  }

  private async secretsOf(stored: Stored): Promise<SecretLiterals> {
    return new SecretLiterals(await this.plan(stored, stored.text));
  }

  private demandReadable({ source: { name, manifest } }: Draft): void {
    const [problem] = manifest.problems;
    if (!manifest.readable) throw refusal(`${placeOf(name, problem!.line)}: ${problem!.message}`);
  }

  /** What the file on disk names already is its author's business. */
  private async confine(draft: Draft, stored: Stored): Promise<void> {
    let planned: Promise<Draft> | undefined;
    const before = () => (planned ??= this.plan(stored, stored.text));
    for (const { path, place, text } of filesNamedBy(draft)) {
      if ((await this.files.nameOf(path)) !== undefined) continue;
      if (filesNamedBy(await before()).some((each) => each.path === path)) continue;
      throw refusal(`${place}: ${text} cannot be named. ${FILE_RULE}`);
    }
    for (const file of draft.refused) {
      if ((await before()).refused.includes(file)) continue;
      throw refusal(`${stored.name}: A file that it names cannot be included. ${FILE_RULE}`);
    }
    for (const { use, place } of environmentUses(draft)) {
      if (environmentUses(await before()).some((each) => each.use === use)) continue;
      throw refusal(`${place}: The editor cannot make a manifest ${use}. Change the file on the node's machine.`);
    }
  }

  private async stateOf(
    record: PlannedRecord | undefined,
    what: string,
  ): Promise<{ name: string; type: Type; store: StateFile }> {
    const file = record && stateFileOf(record)?.path;
    if (!record?.service || !file)
      throw refusal(`${what} has no installed service with a state file in this manifest.`);
    const name = await this.files.nameOf(file);
    if (name === undefined)
      throw refusal(`The state file on line ${stateFileOf(record)!.line} cannot be edited. ${FILE_RULE}`);
    if (hasManifestName(name)) throw refusal(`${name} is a manifest's name. Give the state file another.`);
    const { contract } = record.service;
    // The review tells of what is doubtful in it.
    const store = new StateFile(file, contract.state, { namespace: stateNamespace(contract), warn: () => {} });
    return { name, type: savedType(contract.state), store };
  }

  /** Checks all that can be checked, and gives the write. */
  private async prepareState(
    { File, Version, Json }: InitialState,
    draft: Draft,
  ): Promise<() => Promise<Omit<InitialState, "Json">>> {
    const { file } = await this.files.find(File);
    const owner = draft.records.find((record) => record.service && stateFileOf(record)?.path === file);
    const { name, type, store } = await this.stateOf(owner, File);
    let value: unknown;
    try {
      value = fromJson(type, JSON.parse(Json));
      const invalid = validatorFor(type)(value);
      if (invalid !== undefined) throw new Error(invalid);
      if (holdsSecrets(type)) value = keepSecrets(type, value, (await store.load()) ?? defaultValue(type));
    } catch (error) {
      throw refusal(`${name}: ${messageOf(error)}`);
    }
    if ((await snapshotOf(file)).version !== Version) {
      // It may be the work of this same save, tried before and stopped half way.
      const found = await store.load().catch(() => undefined);
      if (found === undefined || !equal(type, found, value)) throw changedMeanwhile(name);
    }
    return async () => {
      await store.save(value);
      return { File, Version: (await snapshotOf(file)).version };
    };
  }
}
