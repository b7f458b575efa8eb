/** The control for one scalar, and the words that say what it takes. */
import type { VNode } from "preact";
import type { Declaration } from "../../data/type.js";

export interface ControlProps {
  readonly id: string;
  /** The field's whole name, such as `Wheels[1].Radius`. */
  readonly label: string;
  readonly type: Declaration;
  readonly unit: string | undefined;
  readonly draft: unknown;
  readonly isWrong: boolean;
  readonly onChange: (draft: unknown) => void;
}

type Bound = number | bigint | undefined;

function range(least: Bound, most: Bound, noun = ""): string | undefined {
  if (least === undefined) return most === undefined ? undefined : `at most ${most}${noun}`;
  return most === undefined ? `at least ${least}${noun}` : `${least} to ${most}${noun}`;
}

export function limitsOf(type: Declaration): string | undefined {
  switch (type.kind) {
    case "int":
    case "long":
    case "float":
    case "double":
      return range(type.minimum, type.maximum);
    case "string":
      return type.pattern ? `matches /${type.pattern}/` : range(type.minLength, type.maxLength, " characters");
    case "list":
      return range(type.minItems, type.maxItems, " items");
    case "dateTime":
      return "such as 2026-12-31T23:59:00Z";
    case "bytes":
      return "base64";
    default:
      return undefined;
  }
}

function Slider({ label, type, draft, onChange }: ControlProps): VNode | null {
  if (type.kind !== "int" && type.kind !== "float" && type.kind !== "double") return null;
  const { minimum = -Infinity, maximum = Infinity } = type;
  if (!Number.isFinite(maximum - minimum) || maximum === minimum) return null;
  return (
    <input
      type="range"
      aria-label={`${label} slider`}
      min={minimum}
      max={maximum}
      step={type.kind === "int" ? 1 : 10 ** Math.floor(Math.log10((maximum - minimum) / 100))}
      value={draft as string}
      onInput={(event) => onChange(event.currentTarget.value)}
    />
  );
}

export function Control(props: ControlProps): VNode {
  const { id, label, type, unit, draft, isWrong, onChange } = props;
  const common = { id, "aria-label": label, "aria-invalid": isWrong, "aria-describedby": `${id}-note` };
  const onInput = (event: { currentTarget: { value: string } }) => onChange(event.currentTarget.value);
  if (type.secret) {
    // The mask is selected, so that what is typed replaces it and is not added to it.
    const onFocus = (event: { currentTarget: HTMLInputElement }) => event.currentTarget.select();
    return (
      <input
        {...common}
        {...{ onInput, onFocus }}
        type="password"
        autocomplete="new-password"
        value={draft as string}
      />
    );
  }
  switch (type.kind) {
    case "bool":
      return <input {...common} type="checkbox" checked={draft as boolean} onChange={() => onChange(!draft)} />;
    case "enum":
      return (
        <select {...common} value={draft as string} onChange={onInput}>
          {type.members.map((member) => (
            <option value={member}>{member}</option>
          ))}
        </select>
      );
    case "flags": {
      const has = (member: string) => (draft as string[]).includes(member);
      const toggle = (member: string) => onChange(type.members.filter((each) => has(each) !== (each === member)));
      return (
        <div class="row" role="group" aria-label={label}>
          {type.members.map((member) => (
            <label class="check">
              <input type="checkbox" checked={has(member)} onChange={() => toggle(member)} /> {member}
            </label>
          ))}
        </div>
      );
    }
    case "string": {
      // A one-line box would strip line breaks. This one still submits on Enter; Shift+Enter breaks the line.
      const onKeyDown = (event: KeyboardEvent) => {
        if (event.key !== "Enter" || event.shiftKey || event.isComposing) return;
        event.preventDefault();
        (event.target as HTMLTextAreaElement).form?.requestSubmit();
      };
      const rows = Math.min(8, (draft as string).split("\n").length);
      return <textarea {...common} {...{ rows, onInput, onKeyDown }} spellcheck={false} value={draft as string} />;
    }
    default:
      return (
        <>
          <span class="with-unit">
            <input
              {...common}
              type="text"
              autocomplete="off"
              spellcheck={false}
              value={draft as string}
              onInput={onInput}
            />
            {unit && <span>{unit}</span>}
          </span>
          <Slider {...props} />
        </>
      );
  }
}
