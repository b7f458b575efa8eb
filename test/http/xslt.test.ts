import { execFileSync, spawnSync } from "node:child_process";
import { mkdirSync, readFileSync, symlinkSync, writeFileSync, existsSync } from "node:fs";
import { createServer } from "node:http";
import type { AddressInfo } from "node:net";
import path from "node:path";
import { pathToFileURL } from "node:url";
import { contract, service } from "dsshost";
import { describe, expect, it, onTestFinished } from "vitest";
import { sourcesOf } from "../../runtime/host/catalog/imports.js";
import { MASTER_PAGE_PATH } from "../../runtime/http/xslt/master-page.js";
import { Renderer } from "../../runtime/http/xslt/renderer.js";
import { render } from "../../runtime/http/xslt/stylesheet.js";
import { eventually, scratchFolder } from "../support.js";
import { noChromium, useBrowser } from "../console/browser.js";
import { Climate } from "../console/greenhouse/services.js";
import { greenhouse } from "../console/support.js";

const noXsltproc = spawnSync("xsltproc", ["--version"]).error !== undefined;
const HOW_TO_INSTALL = "Install xsltproc, as with: apt-get install xsltproc";
if (noXsltproc && process.env.CI === "true") throw new Error(HOW_TO_INSTALL);
if (noXsltproc) console.warn(`Skipping the comparison with xsltproc. ${HOW_TO_INSTALL}`);

const open = useBrowser();
const CLIMATE = readFileSync(new URL("../console/greenhouse/climate.xslt", import.meta.url), "utf8");
const MARKUP = `<b>"Süd" & 北</b><img src=x onerror=alert(1)>`;

const sheet = (body: string, top = "", declarations = "") =>
  `<xsl:stylesheet version="1.0" xmlns:xsl="http://www.w3.org/1999/XSL/Transform" ${declarations}>${top}
  <xsl:template match="/">${body}</xsl:template></xsl:stylesheet>`;

/** Renders `view/page.xslt` among the given files. */
function folderWith(files: Record<string, string | Buffer>) {
  const root = scratchFolder();
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(path.dirname(path.join(root, name)), { recursive: true });
    writeFileSync(path.join(root, name), content);
  }
  const rendering = { file: path.join(root, "view/page.xslt"), servicePath: "/s", state: "<S><A>&lt;b&gt;</A></S>" };
  return { root, rendering, render: (state = rendering.state) => render({ ...rendering, state }).trim() };
}

async function styledNode(text = CLIMATE) {
  const { file } = folderWith({ "view/page.xslt": text }).rendering;
  const Styled = contract({ id: Climate.id, state: Climate.state, operations: {} });
  const { node, url } = await greenhouse();
  const styled: any = await node.create(service(Styled, { path: "/styled", view: pathToFileURL(file), handlers: {} }));
  const set = async (fields: object) => styled.replace({ ...(await styled.get()), ...fields });
  return { url, file, styled, set };
}

it.skipIf(noXsltproc)("a stylesheet gives what xsltproc gives, with the state's text escaped", async () => {
  const { url, file, set } = await styledNode();
  await set({ Name: MARKUP, Target: 7.126 });
  const text = async (at: string) => (await fetch(url + at)).text();
  const page = await text("/styled?view");
  expect(page).toContain(`<h1>&lt;b&gt;"Süd" &amp; 北&lt;/b&gt;`);
  expect(page).toContain(">7.13 °C<");

  const cwd = path.dirname(file);
  writeFileSync(path.join(cwd, "master.xslt"), await text(MASTER_PAGE_PATH));
  writeFileSync(path.join(cwd, "local.xslt"), CLIMATE.replace(MASTER_PAGE_PATH, "master.xslt"));
  const input = await text("/styled?format=xml");
  const theirs = execFileSync("xsltproc", ["--nonet", "local.xslt", "-"], { cwd, input, encoding: "utf8" });
  // Versions of libxml2 differ in how they declare the encoding and quote an attribute.
  const comparable = (html: string) => html.replace(/<meta [^>]*charset[^>]*>| title=("[^"]*"|'[^']*')/g, "").trim();
  expect(comparable(page)).toBe(comparable(theirs));
});

it("text is escaped whatever output a stylesheet asks for", () => {
  const text = sheet(`<xsl:value-of select="S/A"/>é`, `<xsl:output method="text" encoding="iso-8859-1"/>`);
  expect(folderWith({ "view/page.xslt": text }).render()).toBe("&lt;b&gt;é");
});

it("stylesheets work as they were written and saved on Windows", () => {
  const main = sheet(
    `<xsl:variable name="v"><i>1</i><i>2</i></xsl:variable><xsl:call-template name="part"/>&nbsp;<xsl:value-of
      select="concat(sum(ms:node-set($v)/i), u:S, $servicePath, count(document('')/*))"/>`,
    `<xsl:include href="Parts\\Side Bar.XSLT"/><xsl:param name="servicePath"/>`,
    `xmlns:ms="urn:schemas-microsoft-com:xslt" xmlns:u="http://example.org/s.user.html"`,
  );
  const part = sheet("é").replace('match="/"', 'name="part"');
  const { render, rendering } = folderWith({
    "view/page.xslt": Buffer.from(
      `\uFEFF<?xml version="1.0" encoding="utf-8"?>\r\n<!DOCTYPE x [<!ENTITY nbsp "&#160;">]>\r\n${main}`,
      "utf16le",
    ),
    "view/parts/side bar.xslt": Buffer.from(`<?xml version="1.0" encoding="windows-1252"?>${part}`, "latin1"),
  });
  expect(render(`<S xmlns="http://example.org/s.html">x</S>`)).toBe("é\u00A03x/s1");
  // `dsshost pack` takes these files along.
  expect(sourcesOf([rendering.file], { withAssets: true }).size).toBe(2);
});

it("a stylesheet reads nothing but its imports, and writes nothing", async () => {
  let requests = 0;
  const server = createServer((_, response) => response.end(`<secret>${++requests}</secret>`));
  await new Promise<void>((resolve) => server.listen(0, "127.0.0.1", resolve));
  onTestFinished(() => void server.close());
  const web = `http://127.0.0.1:${(server.address() as AddressInfo).port}/other.xslt`;
  const { root, rendering } = folderWith({
    "outside.xslt": sheet("secret"),
    "view/data.xml": "<a>secret</a>",
    "view/unimported.xslt": sheet("secret"),
  });
  const outside = path.join(root, "outside.xslt");
  symlinkSync(outside, path.join(root, "view/link.xslt"));
  const renderer = new Renderer();
  const outcomeOf = (text: string) => {
    writeFileSync(rendering.file, text);
    return renderer.render(rendering).catch((fault) => `Refused: ${fault.reason}`);
  };

  for (const href of ["../outside.xslt", "..%2Foutside.xslt", "link.xslt", outside, pathToFileURL(outside).href, web]) {
    const top = `<xsl:import href="${href}"/>`;
    expect(await outcomeOf(sheet("<xsl:apply-imports/>", top))).toMatch(/^Refused.*(outside|link|other)\.xslt/s);
  }
  for (const href of ["data.xml", "unimported.xslt", pathToFileURL(outside).href, web]) {
    expect(await outcomeOf(sheet(`<xsl:value-of select="document('${href}')"/>`))).toMatch(/^Refused/);
  }
  expect(await outcomeOf(`<!DOCTYPE x [<!ENTITY e SYSTEM "data.xml">]>${sheet("&e;")}`)).toMatch(/^Refused.*data\.xml/);
  const written = path.join(root, "written.txt");
  const writing = `<e:document href="${pathToFileURL(written).href}" method="text">x</e:document>`;
  const extension = `xmlns:e="http://exslt.org/common" extension-element-prefixes="e"`;
  expect(await outcomeOf(sheet(writing, "", extension))).toMatch(/^Refused/);
  expect([existsSync(written), requests]).toEqual([false, 0]);
  expect(await outcomeOf(sheet("fine"))).toBe("fine\n");
});

it.each([
  ["a missing end tag", sheet("\n<p>"), /page\.xslt:3.*mismatch/],
  ["a wrong expression", sheet(`<xsl:value-of select="1 +"/>`), /page\.xslt line 2.*1 \+/s],
  ["an unknown template", sheet(`<xsl:call-template name="Absent"/>`), /Absent/],
  ["an absent import", sheet("", `<xsl:import href="gone.xslt"/>`), /gone\.xslt\. There is no such file/],
  ["endless recursion", sheet(`<p><xsl:apply-templates select="/"/></p>`), /calls itself|recursion/],
])("%s is named, and the next stylesheet works", (_, text, cause) => {
  expect(folderWith({ "view/page.xslt": text }).render).toThrow(cause);
  expect(folderWith({ "view/page.xslt": sheet("fine") }).render()).toBe("fine");
});

it("a stylesheet that takes too long is stopped", async () => {
  const loops = `<xsl:for-each select="//*">`.repeat(8) + `</xsl:for-each>`.repeat(8);
  const { rendering } = folderWith({ "view/page.xslt": sheet(loops) });
  const slow = new Renderer(300).render({ ...rendering, state: `<S>${"<A/>".repeat(100)}</S>` });
  await expect(slow).rejects.toThrow("page.xslt failed. It was stopped after 0.3 s.");
});

describe.skipIf(noChromium)("in the console", () => {
  it("a stylesheet's page follows the state, waits for its form, and says why it fails", async () => {
    const { url, file, set, styled } = await styledNode(CLIMATE.replace("<table", "<tabel"));
    const page = await open(`${url}/styled`);
    await page.getByText(/The stylesheet page\.xslt failed.*tabel/s).waitFor();
    writeFileSync(file, CLIMATE);
    await set({ Name: MARKUP });
    const view = page.frameLocator("iframe");
    await eventually(async () => expect(await view.locator("h1").innerText()).toBe(MARKUP));
    expect(await view.locator("#target").getAttribute("title")).toBe(MARKUP);

    await view.getByLabel("Target").fill("30");
    await set({ Name: "East house" });
    await page.getByText("The page waits while you use it.").waitFor();
    await view.getByRole("button", { name: "Set" }).click();
    await view.getByText("30.00 °C").waitFor();
    expect(await styled.get()).toMatchObject({ Name: "East house", Target: 30 });
  });

  it("a stylesheet's script does not run", async () => {
    const { url } = await styledNode(sheet(`<p>still</p><script>document.body.textContent = "ran"</script>`));
    const page = await open(`${url}/styled?view`);
    expect(await page.locator("body").innerText()).toBe("still");
  });
});
