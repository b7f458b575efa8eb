/**
 * Applies a stylesheet file to a state. The stylesheet may import the master page, and stylesheets in or below its own
 * folder. It can read nothing else, and what comes out is always HTML in UTF-8, so that text is always escaped.
 */
import { readFileSync, realpathSync, statSync } from "node:fs";
import path from "node:path";
import { canonicalId } from "../../dss/contract/contract.js";
import { messageOf } from "../../dss/contract/fault.js";
import { explain } from "../../store/file-errors.js";
import { locate } from "../../store/locate.js";
import { decodeXml } from "../../xml/encoding.js";
import { escapeText } from "../../xml/escape.js";
import { checkSize } from "../../xml/limits.js";
import { Libxslt } from "./libxslt.js";
import { MASTER_PAGE_PATH, masterPage } from "./master-page.js";

export interface Rendering {
  readonly file: string;
  readonly servicePath: string;
  readonly state: string;
}

/** Names that only libxslt sees. Nothing is ever fetched. */
const ORIGIN = "http://node.invalid";
const FOLDER = `${ORIGIN}/.view/`;
const RULE = "A stylesheet can read only the master page and the .xsl and .xslt files that it imports from its folder.";

/** `node-set()` is the one function of Microsoft's that stylesheets commonly need, and EXSLT has the same. */
const usualNamespace = (uri: string): string =>
  uri === "urn:schemas-microsoft-com:xslt" ? "http://exslt.org/common" : canonicalId(uri);

/** .NET takes a file name with backslashes, spaces and accents, where libxslt wants a URL. */
const asUrl = (href: string): string => href.replaceAll("\\", "/").replace(/[^!-~]+/g, encodeURIComponent);

function preparedTag(tag: string): string {
  const usual = tag.replace(/(?<=\sxmlns(?::[^\s=]+)?\s*=\s*["'])[^"']+/g, usualNamespace);
  return /^<[\w.-]+:(import|include)\s/.test(tag) ? usual.replace(/(?<=\shref\s*=\s*["'])[^"']+/, asUrl) : usual;
}

/** Without its declaration, whose encoding no longer holds, and with every line where it was. */
const prepared = (text: string): string =>
  text
    .replace(/^\s*<\?xml\s[^>]*\?>/, (declaration) => declaration.replace(/[^\r\n]/g, ""))
    .replace(/<[^<>!?][^<>]*>/g, preparedTag);

/** What imports a stylesheet outranks it. */
const outermost = ({ file, servicePath }: Rendering): string =>
  `<xsl:stylesheet version="1.0" xmlns:xsl="http://www.w3.org/1999/XSL/Transform">
    <xsl:import href="${encodeURIComponent(path.basename(file))}"/>
    <xsl:output method="html" encoding="utf-8"/>
    <xsl:param name="servicePath">${escapeText(servicePath)}</xsl:param>
  </xsl:stylesheet>`;

function readImport(url: string, stylesheet: string): string {
  if (url.toLowerCase() === (ORIGIN + MASTER_PAGE_PATH).toLowerCase()) return masterPage();
  if (!url.startsWith(FOLDER) || !/\.xslt?$/i.test(url)) throw new Error(RULE);
  const folder = path.dirname(stylesheet);
  const found = locate(decodeURIComponent(url.slice(FOLDER.length)), folder);
  if (!found.exists) throw new Error("There is no such file.");
  const isInside = realpathSync(found.path).startsWith(realpathSync(folder) + path.sep);
  const stats = statSync(found.path);
  if (!stats.isFile() || (!isInside && found.path !== stylesheet)) throw new Error(RULE);
  if (stats.size === 0) throw new Error("The file is empty.");
  checkSize(stats.size);
  return decodeXml(readFileSync(found.path)).text;
}

let engine: Libxslt | undefined;

/** Reads the files each time, so an edit shows at once. @throws Error that names the file and the cause. */
export function render(rendering: Rendering): string {
  const imported = new Map<string, string>();
  let refusal: string | undefined;
  function load(url: string, isImport: boolean): string | undefined {
    try {
      if (!imported.has(url) && !isImport) throw new Error(RULE);
      if (!imported.has(url)) imported.set(url, prepared(readImport(url, rendering.file)));
    } catch (error) {
      refusal ??= `Cannot read ${url}. ${explain(error)}`;
    }
    return imported.get(url);
  }
  try {
    engine ??= new Libxslt();
    const document = prepared(rendering.state);
    const page = engine.transform({ stylesheet: outermost(rendering), url: `${FOLDER}.outermost`, document, load });
    if (refusal !== undefined) throw new Error(refusal);
    return page;
  } catch (error) {
    engine = undefined;
    const isOverflow = error instanceof RangeError || (error as Error).name === "RuntimeError";
    const cause =
      refusal ?? (isOverflow ? "It nests too deeply. Look for a template that calls itself." : messageOf(error));
    throw new Error(cause.replaceAll(FOLDER, "").replaceAll(ORIGIN, ""), { cause: error });
  }
}
