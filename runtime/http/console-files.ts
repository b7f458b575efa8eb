/**
 * Serves the console's bundle and services' own views. Of the folder that holds a view, only files with ".view." in
 * their names are given out, so a service's source and data stay private.
 */
import { existsSync } from "node:fs";
import { readFile } from "node:fs/promises";
import path from "node:path";
import type { FastifyInstance, FastifyReply, FastifyRequest } from "fastify";
import { show } from "../data/error.js";
import { messageOf } from "../dss/contract/fault.js";
import { normalPath } from "../dss/contract/path.js";
import type { Runtime } from "../dss/instance/runtime.js";
import { decodeXml } from "../xml/encoding.js";
import { demand } from "./access/callers.js";
import { DATA_POLICY, headersFor, sendJson, sendNothing, sendXml } from "./answers.js";
import { bundledView, bundleFolder, CONSOLE_PREFIX, type Bundled } from "./console-bundle.js";
import { Refusal } from "./faults.js";
import { MASTER_PAGE_PATH, masterPage } from "./xslt/master-page.js";
import { isStylesheet, viewOf } from "./xslt/styled-page.js";

const VIEW_PREFIX = `${CONSOLE_PREFIX}view`;

const TYPES = new Map([
  [".js", "text/javascript; charset=utf-8"],
  [".mjs", "text/javascript; charset=utf-8"],
  [".css", "text/css; charset=utf-8"],
  [".svg", "image/svg+xml"],
  [".png", "image/png"],
  [".jpg", "image/jpeg"],
]);

const noFile = (name: string, why = "It does not exist."): Refusal =>
  new Refusal(404, "UnknownEntry", `Cannot serve ${show(name)}. ${why}`);

async function read(folder: string, name: string): Promise<Buffer> {
  if (!TYPES.has(path.extname(name)) || /^\.|[/\\:]/.test(name)) throw noFile(name);
  return readFile(path.join(folder, name)).catch(({ code }: NodeJS.ErrnoException) =>
    Promise.reject(noFile(name, code === "ENOENT" ? undefined : `It cannot be read (${code}).`)),
  );
}

/** A browser reads a module as UTF-8, whatever an editor saved it as. */
async function readViewFile(folder: string, name: string): Promise<Buffer | string> {
  if (!name.includes(".view.")) throw noFile(name, 'A view can load only files with ".view." in their names.');
  const bytes = await read(folder, name);
  try {
    return TYPES.get(path.extname(name))?.startsWith("text/") ? decodeXml(bytes).text : bytes;
  } catch {
    throw noFile(name, "Save it as UTF-8.");
  }
}

function send(reply: FastifyReply, name: string, content: Buffer | string, caching: string): void {
  const headers = headersFor(TYPES.get(path.extname(name))!, `${DATA_POLICY}; sandbox`);
  void reply.headers({ ...headers, "cache-control": caching }).send(content);
}

async function describeView(servicePath: string, file: string): Promise<Bundled & { Problem?: string }> {
  const shipped = bundledView(file);
  if (shipped !== undefined) return shipped;
  const urlOf = (file: string): string => `${VIEW_PREFIX}${servicePath}/${encodeURIComponent(path.basename(file))}`;
  const Styles = [file.replace(/\.m?js$/, ".css")].filter((style) => existsSync(style)).map(urlOf);
  // A browser does not say why an import failed.
  const Problem = await readViewFile(path.dirname(file), path.basename(file)).then(() => undefined, messageOf);
  return { Module: urlOf(file), Styles, Problem };
}

export function addConsoleRoutes(app: FastifyInstance, { registry }: Runtime): void {
  const parameterOf = (request: FastifyRequest): string => (request.params as { "*": string })["*"];

  app.get(MASTER_PAGE_PATH, (_, reply) => sendXml(reply, masterPage()));

  app.get(`${CONSOLE_PREFIX}*`, async (request, reply) => {
    const name = parameterOf(request);
    // Its name holds a hash of its content.
    send(reply, name, await read(bundleFolder, name), "max-age=31536000, immutable");
    return reply;
  });

  app.get(`${VIEW_PREFIX}/*`, async (request, reply) => {
    const written = parameterOf(request);
    const name = path.posix.basename(written);
    const isFile = name.includes(".") && registry.at(normalPath(written)) === undefined;
    const servicePath = normalPath(isFile ? written.slice(0, -name.length) : written);
    demand(request.caller, servicePath, "get");
    const view = viewOf(registry.at(servicePath));
    if (isFile && view === undefined) throw noFile(name, `There is no view at ${show(servicePath)}.`);
    if (view === undefined) sendNothing(reply, 204);
    else if (isFile) send(reply, name, await readViewFile(path.dirname(view), name), "no-cache");
    else if (isStylesheet(view)) sendJson(reply, JSON.stringify({ Page: `${servicePath}?view` }));
    else sendJson(reply, JSON.stringify(await describeView(servicePath, view)));
    return reply;
  });
}
