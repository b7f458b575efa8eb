/** The inputs for any declared type. */
import type { ComponentChildren, VNode } from "preact";
import { useId } from "preact/hooks";
import type { Members } from "../../data/compile.js";
import { defaultValue } from "../../data/defaults.js";
import type { Path } from "../../data/error.js";
import { optionWords } from "../../data/fields/options.js";
import { listed } from "../../data/messages.js";
import { ambiguityIn } from "../../data/scalar-text.js";
import type {
  Declaration,
  ListDeclaration,
  MapDeclaration,
  StructDeclaration,
  UnionDeclaration,
} from "../../data/type.js";
import { Icon } from "../parts/icon.js";
import { useMore } from "../parts/table.js";
import { idOf } from "../parts/tree-rows.js";
import { Control, limitsOf } from "./controls.js";
import { draftOf, structOf, type Entry, type Problems } from "./draft.js";

const ITEMS_AT_A_TIME = 20;

interface FieldProps<Type = Declaration> {
  readonly type: Type;
  readonly draft: unknown;
  readonly path?: Path;
  readonly problems: Problems;
  readonly onChange: (draft: unknown) => void;
}

export const blankDraft = (type: Declaration): unknown => draftOf(type, defaultValue(type));

/** One input for each field of a struct. */
export function Fields({ type, draft, path = [], problems, onChange }: FieldProps<StructDeclaration>): VNode {
  const members = draft as Members;
  return (
    <div class="fields">
      {Object.entries(type.fields).map(([name, field]) => (
        <Field
          key={name}
          {...{ type: field, draft: members[name], path: [...path, name], problems }}
          onChange={(next) => onChange({ ...members, [name]: next })}
        />
      ))}
    </div>
  );
}

const Remove = ({ label, onClick }: { label: string; onClick: () => void }): VNode => (
  <button type="button" class="quiet" aria-label={label} title={label} onClick={onClick}>
    <Icon name="close" />
  </button>
);

function Items({ type, draft, path = [], problems, onChange }: FieldProps<ListDeclaration>): VNode {
  const items = draft as unknown[];
  const [shown, more] = useMore(items.length, ITEMS_AT_A_TIME);
  return (
    <div class="fields">
      {items.slice(0, shown).map((item, at) => (
        <Field
          {...{ type: type.item, draft: item, path: [...path, at], problems }}
          onChange={(next) => onChange(items.with(at, next))}
          remove={<Remove label={`Remove ${idOf([...path, at])}`} onClick={() => onChange(items.toSpliced(at, 1))} />}
        />
      ))}
      {more}
    </div>
  );
}

function Entries({ type, draft, path = [], problems, onChange }: FieldProps<MapDeclaration>): VNode {
  const entries = draft as Entry[];
  const [shown, more] = useMore(entries.length, ITEMS_AT_A_TIME);
  return (
    <div class="fields">
      {entries.slice(0, shown).map(([key, item], at) => (
        <Field
          {...{ type: type.item, draft: item, path: [...path, at], problems }}
          onChange={(next) => onChange(entries.with(at, [key, next]))}
          name={
            <input
              type="text"
              class="key"
              aria-label={`Key of ${idOf([...path, at])}`}
              spellcheck={false}
              value={key}
              onInput={(event) => onChange(entries.with(at, [event.currentTarget.value, item]))}
            />
          }
          remove={<Remove label={`Remove ${idOf([...path, at])}`} onClick={() => onChange(entries.toSpliced(at, 1))} />}
        />
      ))}
      {more}
    </div>
  );
}

function MemberChoice({ type, draft, path = [], onChange }: FieldProps<UnionDeclaration>): VNode {
  const choose = ($type: string) => onChange({ $type, ...(blankDraft(structOf(type, { $type })) as Members) });
  return (
    <select aria-label={idOf(path)} value={structOf(type, draft).name} onChange={(e) => choose(e.currentTarget.value)}>
      {type.members.map(({ name }) => (
        <option value={name}>{name}</option>
      ))}
    </select>
  );
}

/** What stands beside a field's name, and what stands indented below it. */
function partsOf(props: FieldProps, id: string, unit: string | undefined): [ComponentChildren, ComponentChildren?] {
  const { type, draft, path = [], problems, onChange } = props;
  const label = idOf(path);
  switch (type.kind) {
    case "struct":
      return [undefined, <Fields {...props} type={type} />];
    case "union":
      return [<MemberChoice {...props} type={type} />, <Fields {...props} type={structOf(type, draft)} />];
    case "list": {
      const items = draft as unknown[];
      const add = items.length < (type.maxItems ?? Infinity) && (
        <button
          type="button"
          aria-label={`Add to ${label}`}
          onClick={() => onChange([...items, blankDraft(type.item)])}
        >
          <Icon name="plus" /> Add
        </button>
      );
      return [add, items.length > 0 && <Items {...props} type={type} />];
    }
    case "map": {
      const entries = draft as Entry[];
      const add = (
        <button
          type="button"
          aria-label={`Add to ${label}`}
          onClick={() => onChange([...entries, ["", blankDraft(type.item)]])}
        >
          <Icon name="plus" /> Add
        </button>
      );
      return [add, entries.length > 0 && <Entries {...props} type={type} />];
    }
    default:
      return [<Control {...{ id, label, type, unit, draft, onChange }} isWrong={problems.has(label)} />];
  }
}

function Field({ remove, name, ...props }: FieldProps & { remove?: VNode; name?: VNode }): VNode {
  const { type: declared, draft, path = [], problems, onChange } = props;
  const id = useId();
  const label = idOf(path);
  const type = declared.kind === "optional" ? declared.inner : declared;
  const problem = problems.get(label);
  const doubt = typeof draft === "string" ? ambiguityIn(type, draft) : undefined;
  const hint = [
    declared.description ?? type.description,
    limitsOf(type),
    ...optionWords({ ...declared, formerly: undefined }),
  ]
    .filter(Boolean)
    .join(" · ");
  const [beside, below] = draft === undefined ? [] : partsOf({ ...props, type }, id, declared.unit ?? type.unit);
  return (
    <div class="field">
      {name ?? <label for={id}>{path.at(-1)}</label>}
      <div class="field-control">
        {declared.kind === "optional" && (
          <label class="check muted">
            <input
              type="checkbox"
              aria-label={`Set ${label}`}
              checked={draft !== undefined}
              onChange={() => onChange(draft === undefined ? blankDraft(type) : undefined)}
            />
            {draft === undefined && "not set"}
          </label>
        )}
        {beside}
        {remove}
      </div>
      <small id={`${id}-note`} class={problem ? "bad" : doubt ? "warn" : "muted"}>
        {problem ?? doubt ?? hint}
      </small>
      {below}
    </div>
  );
}

/** Names the fields that are wrong, which may be out of sight. */
export const ProblemList = ({ problems }: { problems: Problems }): VNode | null =>
  problems.size === 0 ? null : <span class="bad">Correct {listed([...problems.keys()])}</span>;
