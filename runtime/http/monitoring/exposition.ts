/** Prometheus's text format, version 0.0.4. */

export const EXPOSITION_TYPE = "text/plain; version=0.0.4; charset=utf-8";

export type Labels = Readonly<Record<string, string>>;
/** A comment is for people. Prometheus skips it, so unlike a label it may differ each time and makes no new series. */
export type Sample = readonly [labels: Labels, value: number, suffix?: string, comment?: string];

export interface Family {
  readonly name: string;
  readonly type: "counter" | "gauge" | "histogram";
  readonly help: string;
  readonly samples: readonly Sample[];
}

function labelsText(labels: Labels): string {
  const pairs = Object.entries(labels).map(
    ([name, value]) => `${name}="${value.replace(/["\\]/g, "\\$&").replaceAll("\n", "\\n")}"`,
  );
  return pairs.length === 0 ? "" : `{${pairs.join(",")}}`;
}

export function exposition(families: readonly Family[]): string {
  let text = "";
  for (const { name, type, help, samples } of families) {
    if (samples.length > 0) text += `# HELP ${name} ${help}\n# TYPE ${name} ${type}\n`;
    for (const [labels, value, suffix = "", comment] of samples) {
      if (comment !== undefined) text += `# ${comment.replace(/[\p{Cc}\u2028\u2029]+/gu, " ")}\n`;
      text += `${name}${suffix}${labelsText(labels)} ${value}\n`;
    }
  }
  return text;
}
