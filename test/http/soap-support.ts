import { createServer, type ServerResponse } from "node:http";
import type { AddressInfo } from "node:net";
import { onTestFinished } from "vitest";
import { parseXml } from "../../runtime/xml/parse.js";
import type { XmlElement } from "../../runtime/xml/tree.js";

export const DSSP = "http://schemas.microsoft.com/xw/2004/10/dssp.html";
export const SOAP_BODY = { "content-type": "application/soap+xml" };

export const envelope = (verb: string, body: string, headers = "") =>
  `<s:Envelope xmlns:s="http://www.w3.org/2003/05/soap-envelope" xmlns:d="${DSSP}"
  xmlns:wsa="http://schemas.xmlsoap.org/ws/2004/08/addressing">
<s:Header><wsa:Action>${DSSP}:${verb}Request</wsa:Action><wsa:MessageID>uuid:1</wsa:MessageID>${headers}</s:Header>
<s:Body>${body}</s:Body></s:Envelope>`;

export const subscribeTo = (url: string, more = "") =>
  envelope("Subscribe", `<d:SubscribeRequest><d:Subscriber>${url}</d:Subscriber>${more}</d:SubscribeRequest>`);

const plain = ({ children, text }: XmlElement): any =>
  children.length === 0 ? text.trim() : Object.fromEntries(children.map((child) => [child.local, plain(child)]));

/** An envelope as nested objects, by local name. */
export const opened = (xml: string) => plain(parseXml(xml).root);

/** A server that keeps what is posted to it. */
export async function subscriber(answer: (response: ServerResponse) => unknown = (response) => response.end()) {
  const heard: any[] = [];
  const server = createServer((request, response) => {
    void request.toArray().then((chunks) => {
      heard.push({ ...opened(Buffer.concat(chunks).toString()), http: request.headers });
      answer(response);
    });
  });
  await new Promise<void>((resolve) => server.listen(0, "127.0.0.1", resolve));
  onTestFinished(() => server.close().closeAllConnections());
  return { url: `http://127.0.0.1:${(server.address() as AddressInfo).port}/inbox`, heard };
}
