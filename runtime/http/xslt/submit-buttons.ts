/**
 * A browser sends the name of the pressed submit button along with a form's fields. The service's own page tells such
 * a name from a misspelt field, which is still refused.
 */
import { fieldNamed } from "../../data/fields/options.js";
import { declarationOf, type StructDeclaration, type Type } from "../../data/type.js";
import type { Body } from "../bodies.js";
import type { Exchange } from "../exchange.js";
import { isStylesheet, renderStyledPage, viewOf } from "./styled-page.js";

const attribute = (tag: string, name: string): string | undefined =>
  new RegExp(`\\s${name}="([^"]*)"`, "i").exec(tag)?.[1];

/** The names that a control adds to its form when it is pressed, or undefined if it is no submit button. */
function namesSentBy(tag: string): string[] | undefined {
  const type = attribute(tag, "type")?.toLowerCase() ?? (/^<button/i.test(tag) ? "submit" : "text");
  const name = attribute(tag, "name");
  if (type === "image") return name ? [name, `${name}.x`, `${name}.y`] : ["x", "y"];
  return type === "submit" ? (name ? [name] : []) : undefined;
}

/** Where a form has several buttons, the choice means something, and to drop it could turn Cancel into Apply. */
function soleButtonsIn(page: string): string[] {
  const forms = (page.match(/<form\b.*?<\/form>/gis) ?? []).map((form) =>
    (form.match(/<(?:input|button)\b[^<>]*>/gi) ?? []).map(namesSentBy).filter((names) => names !== undefined),
  );
  const choices = forms.filter(({ length }) => length > 1).flat(2);
  return forms.flat(2).filter((name) => !choices.includes(name));
}

/** Whether a body may hold a button's name: it is a form with a name that is no field, for a service with a stylesheet. */
export const mayNameButton = ({ port }: Exchange, body: Body, type: Type): boolean =>
  body.kind === "form" && isStylesheet(viewOf(port)) && [...body.form.keys()].some((name) => !isField(type, name));

const isField = (type: Type, name: string): boolean =>
  fieldNamed(declarationOf(type) as StructDeclaration, name.split(/[.[]/)[0]!) !== undefined;

/** The body without the name of its form's only submit button, unless that is a field too. */
export async function withoutButton(exchange: Exchange, body: Body, type: Type): Promise<Body> {
  if (body.kind !== "form") return body;
  const buttons = soleButtonsIn(await renderStyledPage(exchange));
  const form = new Map([...body.form].filter(([name]) => isField(type, name) || !buttons.includes(name)));
  return { kind: "form", form };
}
