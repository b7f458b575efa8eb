/**
 * Explains a failed parse in the user's terms. The check for well-formedness often notices a fault late: after a bare
 * `&` it reads on to the next semicolon. So this searches the text after the last good tag for the first fault.
 */
import { XmlError } from "./error.js";
import { forbiddenCharacter } from "./escape.js";
import { lineAt } from "./lines.js";
import { tagNameAt } from "./names.js";
import type { XmlElement } from "./tree.js";

type TagPosition = Pick<XmlElement, "start" | "line">;

export interface Failure {
  readonly source: string;
  /** The rule that the check found broken. */
  readonly reason: string;
  /** Where the last good tag ends. */
  readonly lastTagEnd: number;
  /** Where the check stopped. */
  readonly stopped: number;
  /** The elements that are open at `lastTagEnd`, outermost first. */
  readonly open: readonly TagPosition[];
  readonly root: TagPosition | undefined;
}

type Finding = readonly [offset: number, message: string];

const SECTIONS = [
  { opener: "<!--", closer: "-->", name: "comment" },
  { opener: "<![CDATA[", closer: "]]>", name: "CDATA section" },
  { opener: "<?", closer: "?>", name: "declaration or instruction" },
];
const CUT_SHORT = "The file was probably cut short: restore it from a copy, or add the rest.";
const CURLY_QUOTES = `Curly quotes, as pasted from a book or a word processor, are not XML quotes. Retype them as ".`;
const CURLY_QUOTE = /[“”„‟‘’‚‛«»″′]/;

export function diagnose(failure: Failure): XmlError {
  const { source, lastTagEnd, stopped, reason } = failure;
  const forbidden = forbiddenCharacter(source.slice(lastTagEnd, stopped));
  const [offset, message]: Finding = forbidden
    ? [
        lastTagEnd + forbidden.offset,
        `XML cannot hold the character ${forbidden.name}. Remove it; if there are many, the file is damaged or is not XML.`,
      ]
    : (firstFault(failure) ?? [stopped - 1, `This is not well-formed XML: ${reason} Check the markup on this line.`]);
  return new XmlError(message, lineAt(source, offset));
}

function firstFault(failure: Failure): Finding | undefined {
  const { source, stopped, open } = failure;
  for (let at = failure.lastTagEnd; at < stopped;) {
    const next = source.indexOf("<", at);
    const text = source.slice(at, next < 0 ? source.length : next);
    const inText = open.length > 0 ? faultInText(text, at) : strayText(text, at, failure);
    if (inText) return inText;
    if (next < 0) break;

    const section = SECTIONS.find(({ opener }) => source.startsWith(opener, next));
    if (!section) return faultInTag(next, failure);
    const close = source.indexOf(section.closer, next + section.opener.length);
    if (close < 0) return [next, `This ${section.name} never ends. Close it with ${section.closer}.`];
    at = close + section.closer.length;
    const inSection = faultInSection(source.slice(next, at), next, failure);
    if (inSection) return inSection;
  }
  if (stopped < source.length) return undefined;
  const last = open.at(-1);
  const end = source.trimEnd().length;
  if (last) return [end, `The file ends while ${describe(last, source)} is still open. ${CUT_SHORT}`];
  if (end === 0) return [0, "The file is empty. Put an XML document in it, or delete it."];
  return failure.root ? undefined : [end, `The file has no root element. ${CUT_SHORT}`];
}

function describe(element: TagPosition, source: string): string {
  return `<${tagNameAt(source, element.start)}> of line ${element.line}`;
}

function strayText(text: string, at: number, { root, source }: Failure): Finding | undefined {
  const index = text.search(/[^ \t\r\n]/);
  if (index < 0) return undefined;
  const sample = JSON.stringify(/.{0,30}/.exec(text.slice(index))?.[0]);
  return [
    at + index,
    root
      ? `The text ${sample} follows the end of the root element, ${describe(root, source)}. Remove it, or make it a <!-- comment -->.`
      : `The text ${sample} stands before any element. Remove it, or check that this is the right file: XML starts with <.`,
  ];
}

function faultInText(text: string, at: number): Finding | undefined {
  for (const { 0: found, index } of text.matchAll(/&(?!(?:amp|lt|gt|quot|apos);)(?:#?\w{1,32};)?|]]>/g)) {
    if (found === "]]>") return [at + index, "Text cannot hold ]]>. Write it as ]]&gt;."];
    if (found === "&") return [at + index, "A bare & starts a reference in XML. Write it as &amp;."];
    if (found[1] !== "#") {
      return [at + index, `XML does not know ${found}. Type the character itself, or write the & as &amp;.`];
    }
    const code = /^&#(\d+|x[\dA-Fa-f]+);/.test(found) ? Number(`0${found.slice(2, -1)}`) : Infinity;
    if (code > 0x10ffff || forbiddenCharacter(String.fromCodePoint(code))) {
      return [at + index, `${found} is not a character that XML can hold. Correct or remove it.`];
    }
  }
  return undefined;
}

function faultInSection(section: string, at: number, { stopped, lastTagEnd, reason }: Failure): Finding | undefined {
  if (at + section.length < stopped) return undefined;
  if (section.startsWith("<!--")) {
    const dashes = section.slice(0, -">".length).indexOf("--", "<!--".length);
    if (dashes === section.length - "-->".length) return undefined;
    return [at + dashes, "A comment cannot hold -- or another comment. Write - - instead, or end it first with -->."];
  }
  if (!/^<\?xml\s/i.test(section)) return undefined;
  if (CURLY_QUOTE.test(section)) return [at, CURLY_QUOTES];
  if (reason.includes("root element")) return undefined;
  if (at > lastTagEnd) return [at, "The <?xml …?> declaration must come first, and only once. Move it to the top."];
  return [at, `The declaration is not well-formed: ${reason} Write <?xml version="1.0" encoding="utf-8"?>.`];
}

function faultInTag(at: number, failure: Failure): Finding | undefined {
  const { source, stopped, open, root, reason } = failure;
  if (/^<!(DOCTYPE|ENTITY)/i.test(source.slice(at, at + 9))) {
    return [at, "A DOCTYPE is not accepted, since its entities can reach other files or fill memory. Remove it."];
  }
  if (source[at + 1] === "!" && source.includes(">", at)) {
    return [at, "A comment starts with <!-- and ends with -->. Retype its dashes as plain hyphens."];
  }
  if (source[at + 1] === "/") return faultInEndTag(at, failure);
  if (/[^\p{L}_!]/u.test(source[at + 1] ?? "a")) {
    return [at, "A < starts a tag, and a name must follow it at once. In text, write it as &lt;."];
  }
  const name = tagNameAt(source, at);
  if (root && open.length === 0) {
    return [at, `<${name}> is a second root element after ${describe(root, source)}. Move it inside, or remove it.`];
  }

  const tag = source.slice(at, stopped);
  const unquoted = tag.replace(/"[^"<]*"|'[^'<]*'/g, (value) => " ".repeat(value.length));
  const curly = unquoted.search(CURLY_QUOTE);
  if (curly >= 0) return [at + curly, CURLY_QUOTES];
  const inValue = faultInText(tag, at);
  if (inValue) return inValue;
  if (unquoted.includes("\u00A0")) {
    return [stopped - 1, `<${name}> holds a no-break space, as pasted from a web page. Retype it as a plain space.`];
  }
  if (tag.includes("<", 1)) return [at, `The tag <${name} is not finished. Check its closing > and its quotes.`];
  if (stopped >= source.length && !tag.endsWith(">")) return [at, `The file ends inside <${name}. ${CUT_SHORT}`];
  return [
    stopped - 1,
    `The tag <${name}> is not well-formed: ${reason} Attributes are written name="value", once each.`,
  ];
}

function faultInEndTag(at: number, { source, open }: Failure): Finding {
  const name = tagNameAt(source, at + 1);
  const rest = source.slice(at + "</".length + name.length).trimStart();
  if (rest === "") return [at, `The file ends inside </${name}. ${CUT_SHORT}`];
  if (!rest.startsWith(">")) return [at, `The end tag </${name} is not finished. Close it with > after the name.`];
  const expected = open.at(-1);
  if (!expected) return [at, `</${name}> closes nothing. Remove it, or add its start tag.`];
  const wanted = `</${tagNameAt(source, expected.start)}>`;
  const closesOuter = open.some((element) => tagNameAt(source, element.start) === name);
  const hint = closesOuter ? `Add the missing ${wanted}.` : `Write ${wanted}, or correct the start tag.`;
  return [at, `</${name}> on line ${lineAt(source, at)} does not match ${describe(expected, source)}. ${hint}`];
}
