/** A service's page: its state as a form, and a form for each operation. The directory's is a list of links. */
import { defaultValue } from "../../data/defaults.js";
import { declarationOf, type StructDeclaration, type Type } from "../../data/type.js";
import type { StateOf } from "../../dss/contract/client-types.js";
import { Directory } from "../../dss/contract/directory-contract.js";
import type { Fault } from "../../dss/contract/fault.js";
import type { OperationDeclaration } from "../../dss/contract/op.js";
import { consoleHead } from "../console-page.js";
import type { Exchange } from "../exchange.js";
import { faultFrom, statusOf } from "../faults.js";
import type { Form } from "../form.js";
import { formatName } from "../negotiate.js";
import { linkTo } from "../proxy/links.js";
import { inSlices } from "../slices/scheduler.js";
import { markup, type Content } from "./markup.js";
import { faultNotice, sendPage } from "./page.js";
import { fields } from "./page-fields.js";

/** What came of the form that was sent. */
export interface Outcome {
  /** "replace" for the form of the state. */
  readonly operation: string;
  readonly entered: Form;
  readonly fault?: Fault;
  /** What was doubtful in the form, though it was taken. */
  readonly warnings?: readonly string[];
  /** As JSON. */
  readonly response?: string;
}

const structOf = (type: Type): StructDeclaration => declarationOf(type) as StructDeclaration;

function directory({ runtime }: Exchange, { RecordList }: StateOf<typeof Directory>): Content {
  const rows = RecordList.map(({ Contract, Service }) => ({ Contract, path: runtime.localPath(Service) ?? "" }))
    .sort((a, b) => (a.path < b.path ? -1 : 1))
    .map(({ Contract, path }) => {
      const description = runtime.registry.at(path)?.facet.contract.description;
      const about = [description !== undefined && markup`${description}<br>`, markup`<small>${Contract}</small>`];
      return markup`<tr><td><a href="${path}">${path}</a></td><td>${about}</td></tr>\n`;
    });
  return markup`<div class="card"><table><tr><th>Service</th><th>Contract</th></tr>\n${rows}</table></div>`;
}

function stateForm(exchange: Exchange, state: unknown, outcome: Outcome | undefined): Content {
  const { contract, port } = exchange;
  if (Object.keys(contract.state.fields).length === 0) return undefined;
  const { snapshot, handlers, permanent } = port.instance.definition.options;
  const isMirror = snapshot !== undefined && (handlers?.replace === undefined || permanent === true);
  const readOnly = isMirror || !exchange.may("replace");
  const entered = outcome?.operation === "replace" ? outcome.entered : undefined;
  const controls = fields(structOf(contract.state), state, { id: "state", sendsOnlyChanges: true, readOnly, entered });
  return markup`<h2>State</h2>
<form class="card" method="post" action="${port.path}" autocomplete="off"><fieldset${readOnly && " disabled"}>
${controls}${!readOnly && markup`<button>Save</button>`}</fieldset></form>`;
}

function operationForm(path: string, name: string, declared: OperationDeclaration, outcome?: Outcome): Content {
  const { request, verb, description } = declared;
  const settings = { id: `op-${name}`, sendsOnlyChanges: false, readOnly: false, entered: outcome?.entered };
  return markup`<details class="card"${outcome !== undefined && " open"}>
<summary><b>${name}</b> <span class="faint">${verb}${description !== undefined && `: ${description}`}</span></summary>
<form method="post" action="${path}?operation=${name}">
${fields(structOf(request), defaultValue(request), settings)}<button>Send</button></form></details>\n`;
}

/** It may be paused before each form. */
function* operationForms(exchange: Exchange, outcome: Outcome | undefined): Generator<void, Content> {
  const { contract, port } = exchange;
  const forms: Content[] = [];
  for (const [name, each] of Object.entries(contract.operations)) {
    if (each.verb === "event" || !exchange.may(each.verb)) continue;
    yield;
    forms.push(operationForm(port.path, name, each, outcome?.operation === name ? outcome : undefined));
  }
  return forms.length > 0 && markup`<h2>Operations</h2>\n${forms}`;
}

function notice(outcome: Outcome | undefined): Content {
  if (outcome?.fault !== undefined) return faultNotice(outcome.fault);
  if (outcome?.response === undefined) return markup`<p id="done" class="card done" role="status">Done.</p>`;
  const indented = JSON.stringify(JSON.parse(outcome.response), undefined, 2);
  return markup`<h2>The answer to ${outcome.operation}</h2><pre class="card" role="status">${indented}</pre>`;
}

/** Without a state, the page says that the service is busy. */
export async function sendServicePage(exchange: Exchange, state: unknown, outcome?: Outcome): Promise<void> {
  const { contract, port, reply, media } = exchange;
  const image = media.find((type) => type.startsWith("image/"));
  const urlOf = (format: string): string => `${port.path}?format=${encodeURIComponent(format)}`;
  const formats = ["json", "xml", ...media.map(formatName)];
  const isDirectory = contract.state === Directory.state;
  // The console would hide the outcome of a form.
  const head = outcome === undefined && consoleHead(exchange.request.caller);
  if (state === undefined) {
    return sendPage(
      reply,
      port.path,
      markup`<p class="card">The service is busy. Reload the page to ask again.</p>`,
      head,
    );
  }
  const content = [
    contract.description !== undefined && markup`<p>${contract.description}</p>`,
    markup`<p class="faint">${contract.id}</p>`,
    markup`<p class="formats">${formats.map((name) => markup`<a href="${urlOf(name)}">${name.toUpperCase()}</a>`)}</p>\n`,
    notice(outcome),
    outcome?.warnings?.map(
      (warning) =>
        markup`<p class="card" role="alert">${outcome.fault === undefined && "Done, with a doubt. "}${warning}</p>\n`,
    ),
    image !== undefined && markup`<p><img src="${urlOf(formatName(image))}" alt="The image of ${port.path}"></p>`,
    isDirectory
      ? directory(exchange, state as StateOf<typeof Directory>)
      : [stateForm(exchange, state, outcome), await inSlices(operationForms(exchange, outcome))],
  ];
  sendPage(reply, isDirectory ? "Services" : port.path, content, head);
}

/**
 * Answers a form that a browser sent. Success leads back to the page, so that reloading it repeats nothing. A refusal
 * shows the page with what was typed. `perform` gives the response as JSON, if there is one.
 */
export async function answerForm(
  exchange: Exchange,
  sent: Pick<Outcome, "operation" | "entered" | "warnings">,
  perform: () => Promise<string | void>,
): Promise<void> {
  const { port, reply } = exchange;
  let outcome: Outcome;
  try {
    const response = await perform();
    if (response === undefined && !sent.warnings?.length)
      return void reply.redirect(linkTo(exchange.request, `${port.path}#done`), 303);
    outcome = { ...sent, response: response ?? undefined };
  } catch (error) {
    const fault = faultFrom(error);
    if (fault.code === "Receiver" && fault.subcode !== "OperationFailed") throw fault;
    reply.code(statusOf(fault));
    outcome = { ...sent, fault };
  }
  const state = await exchange.ask("get").catch((error: unknown) => Promise.reject(outcome.fault ?? faultFrom(error)));
  await sendServicePage(exchange, state, outcome);
}
