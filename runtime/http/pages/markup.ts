/** HTML in which text stays text: whatever goes into a template is escaped, unless a template made it. */

export class Markup {
  constructor(readonly source: string) {}
}

/** False and undefined stand for nothing, so that `condition && markup` works. */
export type Content = Markup | string | number | false | undefined | readonly Content[];

function sourceOf(content: Content): string {
  if (content instanceof Markup) return content.source;
  if (typeof content === "object") return content.map(sourceOf).join("");
  if (content === false || content === undefined) return "";
  return String(content).replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`);
}

/** Attribute values must be in quotes. It is not named `html`, since formatters would add white space to that. */
export const markup = (literals: TemplateStringsArray, ...contents: Content[]): Markup =>
  new Markup(literals.reduce((source, literal, at) => source + sourceOf(contents[at - 1]) + literal));
