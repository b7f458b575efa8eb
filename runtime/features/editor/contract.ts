/** The editor keeps nothing between requests: a draft is the text that the caller sends. */
import { t } from "../../data/t.js";
import type { ValueOf } from "../../data/type.js";
import { contract } from "../../dss/contract/contract.js";
import { op } from "../../dss/contract/op.js";

export const MAX_CHARACTERS = 1_000_000;
export const MAX_LISTED = 1000;

const File = t.string({ maxLength: 1024, description: "Relative to the node's root." });
const Text = t.string({ maxLength: MAX_CHARACTERS, description: "The manifest's XML." });
const Version = t.string({ description: "Of the file as it was read. Empty for one that did not exist." });
const Record = t.int({ minimum: 0, description: "A record's place in the manifest, from 0." });
const Word = t.string({ maxLength: 1024 });

const Change = t.union("Change", [
  t.struct("AddRecord", { Contract: Word }),
  t.struct("RemoveRecord", { Record }),
  t.struct("SetPath", { Record, Path: Word }),
  t.struct("SetStateFile", { Record, StateFile: Word }),
  t.struct("SetEntity", { Record, Entity: Word }),
  t.struct("SetPartner", {
    Record,
    Partner: Word,
    ToRecord: t.optional(Record),
    ToNew: t.optional(t.string({ description: "The contract of a record to add for it." })),
    ToAddress: t.optional(t.string({ description: "A path or a URL. With none of the three, its policy decides." })),
  }),
]);
export type Change = ValueOf<typeof Change>;

const Offers = t.list(t.string(), { description: "The contracts that it answers to, its own among them." });

const Slot = t.struct("Slot", {
  Name: t.string(),
  Contract: t.string(),
  Policy: t.string(),
  Optional: t.bool(),
  Record: t.optional(Record),
  Address: t.optional(t.string({ description: "What the entry says, if it leads to no record." })),
});

const RecordView = t.struct("RecordView", {
  Line: t.int(),
  Contract: t.string(),
  Installed: t.bool(),
  Name: t.optional(t.string()),
  Path: t.string({ description: "The one that the record asks for, if any." }),
  DefaultPath: t.string(),
  Offers,
  Partners: t.list(Slot),
  Entity: t.string(),
  StateFile: t.string({ description: "As the record names it, if it does." }),
  StatePath: t.optional(t.string({ description: "That file from the root, if the editor may write it." })),
  ProposedStateFile: t.optional(t.string({ description: "Absent if the service has no state." })),
});
export type RecordView = ValueOf<typeof RecordView>;

const Review = t.struct("Review", {
  Text: t.string(),
  Readable: t.bool({ description: "False if the text is no manifest at all." }),
  Records: t.list(RecordView),
  Problems: t.list(
    t.struct("Problem", {
      Severity: t.enum("Severity", ["error", "warning"]),
      Line: t.optional(t.int()),
      Record: t.optional(Record),
      Message: t.string(),
    }),
    { description: "What `dsshost check` would find." },
  ),
});
export type Review = ValueOf<typeof Review>;

const OpenManifest = t.struct("OpenManifest", {
  File,
  Version,
  Review,
  States: t.list(t.struct("SavedState", { File, Version }), { description: "Those that a save has written." }),
});
export type OpenManifest = ValueOf<typeof OpenManifest>;

const InitialState = t.struct("InitialState", { File, Version, Json: t.string({ description: "The whole state." }) });
export type InitialState = ValueOf<typeof InitialState>;

const Library = t.struct("Library", {
  Files: t.list(t.string(), { description: `The first ${MAX_LISTED} named *.manifest.xml.` }),
  Services: t.list(t.struct("Installable", { Contract: t.string(), Description: t.optional(t.string()), Offers })),
});
export type Library = ValueOf<typeof Library>;

export const ManifestEditor = contract({
  id: "urn:dsshost:2026/12/manifesteditor",
  description: "Edits the manifests under the node's root, and their state files.",
  state: t.struct("ManifestEditorState", {}),
  operations: {
    list: op.query(t.struct("ListRequest", {}), Library),
    open: op.query(t.struct("OpenRequest", { File }), OpenManifest, {
      description: "A file that does not exist yet opens as an empty manifest.",
    }),
    edit: op.submit(
      t.struct("EditRequest", {
        File,
        Text,
        Change: t.optional(Change),
        UnsavedStates: t.list(File, { default: [], description: "State files that will be saved along with it." }),
      }),
      Review,
      { description: "Changes a draft and checks it. It writes nothing." },
    ),
    readState: op.submit(t.struct("ReadStateRequest", { File, Text, Record }), InitialState, {
      description: "What a record's state file holds, or the service's defaults.",
    }),
    save: op.submit(
      t.struct("SaveRequest", { File, Version, Text, States: t.list(InitialState, { default: [] }) }),
      OpenManifest,
      { description: "Writes nothing if one of the files has changed since it was read." },
    ),
  },
});
