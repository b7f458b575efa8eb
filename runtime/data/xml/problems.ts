import type { Problem, XmlElement } from "../../xml/tree.js";

const MAX_PER_SEVERITY = 100;

/** The problems of one document. Past a hundred errors or warnings, the rest are only counted. */
export class ProblemList {
  private readonly listed: Required<Problem>[] = [];
  private readonly counts = { error: 0, warning: 0 };

  /** A message that is dear to compose may be given as a function. */
  add(severity: Problem["severity"], { line }: XmlElement, message: string | (() => string)): void {
    if (++this.counts[severity] > MAX_PER_SEVERITY) return;
    this.listed.push({ severity, line, message: typeof message === "string" ? message : message() });
  }

  error(element: XmlElement, message: string): void {
    this.add("error", element, message);
  }

  sorted(): Problem[] {
    const problems: Problem[] = this.listed.toSorted((a, b) => a.line - b.line);
    for (const severity of ["error", "warning"] as const) {
      const unlisted = this.counts[severity] - MAX_PER_SEVERITY;
      if (unlisted > 0) problems.push({ severity, message: `further ${severity}s are not listed: ${unlisted}` });
    }
    return problems;
  }
}
