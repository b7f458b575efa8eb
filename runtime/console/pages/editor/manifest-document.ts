/** One open manifest with its unsaved changes. It outlasts the page that shows it, and sends one request at a time. */
import type { Members } from "../../../data/compile.js";
import { savedType } from "../../../data/fields/projection.js";
import { fromJson, toJson } from "../../../data/json.js";
import { listed } from "../../../data/messages.js";
import type { StructDeclaration } from "../../../data/type.js";
import type { Change, InitialState, OpenManifest, Review } from "../../../features/editor/contract.js";
import type { ContractDescription } from "../../../host/describe.js";
import { draftOf, readDraft } from "../../forms/draft.js";
import { call } from "../../node/connection.js";
import { readDescription } from "../../node/description.js";
import { Store } from "../../parts/store.js";

export const EDITOR = "/manifesteditor";
const MAX_UNDONE = 100;

export interface StateDraft {
  readonly type: StructDeclaration;
  readonly version: string;
  readonly draft: Members;
  readonly isChanged: boolean;
}

export interface DocumentState {
  /** As it is on disk. Undefined until it has been read. */
  readonly saved?: OpenManifest;
  readonly review?: Review;
  /** What has been typed into the XML since the review. */
  readonly typed?: string;
  /** By the file's path from the root. */
  readonly states: ReadonlyMap<string, StateDraft>;
  readonly earlier: readonly string[];
  readonly pending: number;
  readonly error?: unknown;
  /** The paths of the services that the last Run started. */
  readonly started?: readonly string[];
}

/** Without those that no record names any more. */
const changedStates = ({ states, review }: DocumentState): [string, StateDraft][] =>
  [...states].filter(([file, { isChanged }]) => isChanged && review?.Records.some((each) => each.StatePath === file));

export const isUnsaved = (work: DocumentState): boolean =>
  (work.typed ?? work.review?.Text) !== work.saved?.Review.Text || changedStates(work).length > 0;

export class ManifestDocument extends Store<DocumentState> {
  private queue: Promise<unknown> = Promise.resolve();

  constructor(readonly file: string) {
    super({ states: new Map(), earlier: [], pending: 0 });
  }

  /** Drops what is unsaved. */
  open(): void {
    this.inTurn(async () => {
      const saved = await call<OpenManifest>(EDITOR, "open", { File: this.file });
      this.update({ saved, review: saved.Review, typed: undefined, states: new Map(), earlier: [] });
    });
  }

  /** Without a change, it only checks what has been typed. */
  change(change?: Change): void {
    const asked = this.value.review;
    this.inTurn(async () => {
      // Records go by number, and a second click on Remove would otherwise take the next one too.
      if (change && "Record" in change && this.value.review!.Records.length < asked!.Records.length) return;
      await this.edit(change);
    });
  }

  type(text: string): void {
    this.update({ typed: text, started: undefined });
  }

  undo(): void {
    this.inTurn(async () => {
      const { earlier, typed } = this.value;
      if (typed !== undefined || earlier.length === 0) return this.update({ typed: undefined });
      this.update({ review: await this.reviewOf(earlier.at(-1)!), earlier: earlier.slice(0, -1) });
    });
  }

  /** A record without a state file gets one. */
  openState(index: number): void {
    this.inTurn(async () => {
      const { Contract, StateFile, ProposedStateFile = "" } = this.value.review!.Records[index]!;
      if (StateFile === "") await this.edit({ $type: "SetStateFile", Record: index, StateFile: ProposedStateFile });
      const [{ File, Version, Json }, described] = await Promise.all([
        call<InitialState>(EDITOR, "readState", { File: this.file, Text: this.value.review!.Text, Record: index }),
        call<ContractDescription>("/contractdirectory", "describe", { Contract }),
      ]);
      const type = savedType(readDescription(described).state) as StructDeclaration;
      const draft = draftOf(type, fromJson(type, JSON.parse(Json))) as Members;
      this.setState(File, { type, version: Version, draft, isChanged: Version === "" });
      await this.edit();
    });
  }

  setState(file: string, state: StateDraft): void {
    this.update({ states: new Map(this.value.states).set(file, state) });
  }

  save(): void {
    this.inTurn(() => this.write());
  }

  /** Saves first, if there is anything to save. */
  run(): void {
    this.inTurn(async () => {
      if (isUnsaved(this.value) || this.value.saved!.Version === "") await this.write();
      const request = { Manifest: this.value.saved!.File };
      const { Services } = await call<{ Services: { Service: string }[] }>("/manifestloader", "load", request);
      this.update({ started: Services.map(({ Service }) => Service) });
    });
  }

  private update(changes: Partial<DocumentState>): void {
    this.set({ ...this.value, ...changes });
  }

  private inTurn(step: () => Promise<void>): void {
    this.update({ pending: this.value.pending + 1, error: undefined, started: undefined });
    this.queue = this.queue
      .then(step)
      .catch((error: unknown) => this.update({ error }))
      .then(() => this.update({ pending: this.value.pending - 1 }));
  }

  private reviewOf(Text: string, Change?: Change): Promise<Review> {
    const UnsavedStates = changedStates(this.value).map(([file]) => file);
    return call<Review>(EDITOR, "edit", { File: this.file, Text, Change, UnsavedStates });
  }

  private async edit(change?: Change): Promise<void> {
    const { typed, review: before, earlier } = this.value;
    const review = await this.reviewOf(typed ?? before!.Text, change);
    this.update({
      review,
      typed: this.value.typed === typed ? undefined : this.value.typed,
      earlier: review.Text === before!.Text ? earlier : [...earlier, before!.Text].slice(-MAX_UNDONE),
    });
  }

  private async write(): Promise<void> {
    if (this.value.typed !== undefined) await this.edit();
    const changed = changedStates(this.value);
    const States = changed.map(([File, { type, version, draft }]) => {
      const { value, problems } = readDraft(type, draft);
      if (problems.size > 0) throw new Error(`Not saved. Correct ${listed([...problems.keys()])} in ${File}.`);
      return { File, Version: version, Json: toJson(type, value) };
    });
    const request = { File: this.file, Version: this.value.saved!.Version, Text: this.value.review!.Text, States };
    const saved = await call<OpenManifest>(EDITOR, "save", request);
    const states = new Map(this.value.states);
    for (const [file, sent] of changed) {
      const now = states.get(file)!;
      const version = saved.States.find(({ File }) => File === file)!.Version;
      states.set(file, { ...now, version, isChanged: now !== sent });
    }
    this.update({ saved, review: saved.Review, states });
  }
}

export const openDocuments = new Map<string, ManifestDocument>();

addEventListener("beforeunload", (event) => {
  if ([...openDocuments.values()].some(({ value }) => isUnsaved(value))) event.preventDefault();
});
