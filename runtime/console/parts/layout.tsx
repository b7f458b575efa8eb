/** The pieces that every page is made of. */
import type { ComponentChildren, VNode } from "preact";
import { Icon } from "./icon.js";

interface TitledProps {
  readonly title: ComponentChildren;
  /** Shown at the far end of the title's row. */
  readonly actions?: ComponentChildren;
  readonly children?: ComponentChildren;
}

/** Its children are the lines under the title. */
export const PageHeader = ({ title, actions, children }: TitledProps): VNode => (
  <header class="page-header">
    <div>
      <h1>{title}</h1>
      {children}
    </div>
    {actions && <div class="row">{actions}</div>}
  </header>
);

export const Card = ({ title, actions, children }: TitledProps & { title: string }): VNode => (
  <section class="card" aria-label={title}>
    <header>
      <h2>{title}</h2>
      {actions && <div class="row">{actions}</div>}
    </header>
    {children}
  </section>
);

export type Tone = "good" | "warn" | "bad" | "plain";

export const Badge = ({ tone = "plain", children }: { tone?: Tone; children: ComponentChildren }): VNode => (
  <span class={`badge ${tone}`}>{children}</span>
);

interface SearchProps {
  readonly label: string;
  readonly value: string;
  readonly onChange: (value: string) => void;
}

/** The / key leads to the first one on a page. */
export const Search = ({ label, value, onChange }: SearchProps): VNode => (
  <label class="search">
    <Icon name="search" />
    <input
      type="search"
      aria-label={label}
      placeholder={label}
      spellcheck={false}
      value={value}
      onInput={(event) => onChange(event.currentTarget.value)}
    />
    <kbd aria-hidden="true">/</kbd>
  </label>
);

/** A fault or any other error, in place. Draws nothing without one. */
export function Failure({ error }: { error: unknown }): VNode | null {
  if (error === undefined) return null;
  const { subcode, reason, message } = Object(error) as Partial<Record<"subcode" | "reason" | "message", string>>;
  return (
    <p class="notice bad" role="alert">
      {subcode && <strong>{subcode} </strong>}
      {reason ?? message ?? JSON.stringify(error)}
    </p>
  );
}

export const Loading = (): VNode => <p class="empty loading">Loading…</p>;

/** A row of headline numbers, by their names. */
export const Figures = ({ figures }: { figures: Readonly<Record<string, string>> }): VNode => (
  <dl class="figures">
    {Object.entries(figures).map(([name, figure]) => (
      <div class="card">
        <dt>{name}</dt>
        <dd>{figure}</dd>
      </div>
    ))}
  </dl>
);
