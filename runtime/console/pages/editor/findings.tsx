import type { VNode } from "preact";
import type { Review } from "../../../features/editor/contract.js";

interface Props {
  readonly problems: Review["Problems"];
  /** With this, each one begins with a button that leads to its line. */
  readonly onLine?: (line: number) => void;
}

export const Findings = ({ problems, onLine }: Props): VNode => (
  <>
    {problems.map(({ Severity, Line, Message }) => (
      <p class={`notice finding ${Severity === "error" ? "bad" : "warn"}`}>
        {onLine && Line !== undefined && (
          <button class="link" onClick={() => onLine(Line)}>
            Line {Line}
          </button>
        )}{" "}
        <strong>{Severity === "error" ? "Error:" : "Warning:"}</strong> {Message}
      </p>
    ))}
  </>
);
