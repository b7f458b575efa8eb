import { contract, Fault, op, service, t } from "dsshost";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { reading } from "../../runtime/http/faults.js";
import { readEnvelope, verbOf, writeFault } from "../../runtime/http/soap/envelope.js";
import { parseXml } from "../../runtime/xml/parse.js";
import { eventually, gate } from "../support.js";
import { DSSP, envelope, opened, SOAP_BODY, subscriber, subscribeTo } from "./soap-support.js";
import { served } from "./support.js";

const Item = t.struct("Item", { Name: t.string() });
const Shelf = contract({
  id: "http://example.org/2026/12/shelf.html",
  state: t.struct("ShelfState", { Done: t.string() }),
  operations: { add: op.insert(Item), change: op.update(Item), put: op.upsert(Item), remove: op.delete(Item) },
});
const note = (verb: string) => (self: any, body: { Name: string }) => void (self.state.Done += `${verb} ${body.Name};`);
const shelfService = service(Shelf, {
  handlers: { add: note("add"), change: note("change"), put: note("put"), remove: note("remove") },
});

async function withSoap() {
  const rig = await served({}, { services: [shelfService] });
  async function soap(path: string, xml: string | Buffer, headers = SOAP_BODY) {
    const { status, text, headers: answered } = await rig.http("POST", path, xml, headers);
    expect(answered["content-type"]).toBe("application/soap+xml; charset=utf-8");
    return { status, ...opened(text) };
  }
  const hasSubscribers = () => rig.node.runtime.registry.at("/rover")!.instance.announcer!.hasSubscribers;
  return { ...rig, soap, hasSubscribers };
}

describe("requests", () => {
  test("every verb reaches its operation and is answered by its own action", async () => {
    const { soap, url } = await withSoap();
    async function ask(path: string, verb: string, body: string) {
      const answer = await soap(path, envelope(verb, body));
      expect(answer).toMatchObject({ status: 200, Header: { Action: `${DSSP}:${verb}Response`, RelatesTo: "uuid:1" } });
      return answer.Body;
    }
    const record = `<d:ServiceInfoType><d:Contract>${Shelf.id}</d:Contract><d:AliasList/><d:PartnerList/></d:ServiceInfoType>`;
    expect((await ask("/constructor", "Create", record)).CreateResponse.Service).toBe(`${url}/shelf`);
    expect((await ask("/shelf", "Lookup", "<d:LookupRequest/>")).LookupResponse.Contract).toBe(Shelf.id);
    const state = `<ShelfState xmlns="${Shelf.id}"><Done>new;</Done></ShelfState>`;
    expect(await ask("/shelf", "Replace", state)).toEqual({ DefaultReplaceResponse: "" });
    for (const verb of ["Insert", "Update", "Upsert", "Delete"]) {
      const item = `<Item xmlns="${Shelf.id}"><Name>007</Name></Item>`;
      expect(await ask("/shelf", verb, item)).toEqual({ [`Default${verb}Response`]: "" });
    }
    expect((await ask("/shelf", "Get", "<d:GetRequest/>")).ShelfState.Done).toBe(
      "new;add 007;change 007;put 007;remove 007;",
    );
    expect((await ask("/rover", "Query", "<EchoRequest><Text>&lt;é</Text></EchoRequest>")).EchoResponse.Text).toBe(
      "<é",
    );
    expect(await ask("/shelf", "Drop", "")).toEqual({ DefaultDropResponse: "" });
    expect((await soap("/shelf", envelope("Get", ""))).Body.Fault.Code.Subcode.Value).toBe("d:DestinationUnreachable");
  });

  test("Submit waits for its handler", async () => {
    const { soap, holding, release } = await withSoap();
    const answer = soap("/rover", envelope("Submit", "<Nothing/>"));
    await holding.opened;
    release.open();
    expect((await answer).Body).toEqual({ DefaultSubmitResponse: "" });
  });

  test("prefixes, encodings and the place of the action make no difference", async () => {
    const { soap } = await withSoap();
    const get = envelope("Get", "<d:GetRequest/>", '<Trace xmlns="urn:other">1</Trace>');
    const inType = { "content-type": `Application/SOAP+xml; charset=utf-8; action="${DSSP}:GetRequest"` };
    const answers = [
      await soap("/rover", get.replaceAll(/(<\/?)s:/g, "$1env:").replace("xmlns:s", "xmlns:env")),
      await soap("/rover", Buffer.from(`\ufeff${get}`, "utf16le")),
      await soap("/rover", get.replace(/schemas.xmlsoap.org\/ws\/2004/, "www.w3.org/2005")),
      await soap("/rover", get.replace(/<s:Header>.*/, ""), inType),
    ];
    expect(answers.map(({ Body }) => Body.RoverState?.Interval)).toEqual(["1000", "1000", "1000", "1000"]);
  });

  test("operations with the same verb and body are never guessed between", async () => {
    const { soap, node } = await withSoap();
    const Twins = contract({
      id: "urn:twins",
      state: Shelf.state,
      operations: { left: op.update(Item), right: op.update(Item) },
    });
    const twins = await node.create(service(Twins, { handlers: { left: note("left"), right: note("right") } }));
    const item = "<Item><Name>a</Name></Item>";
    expect((await soap("/twins", envelope("Update", item))).Body.Fault.Reason.Text).toContain("left, right");
    await soap("/twins", envelope("Update", item, '<Operation xmlns="urn:dsshost:2026/12/soap">right</Operation>'));
    await soap("/twins/left", envelope("Update", item));
    expect((await twins.get()).Done).toBe("right a;left a;");
  });

  const add = "<AddCountRequest/>";
  test.each([
    [500, "Receiver", "OperationFailed", "It broke", envelope("Submit", "<FailRequest/>")],
    [
      400,
      "Sender",
      "UnknownEntry",
      "As asked",
      envelope("Submit", "<FailRequest><Subcode>UnknownEntry</Subcode></FailRequest>"),
    ],
    [400, "Sender", "ActionNotSupported", "no Insert", envelope("Insert", add)],
    [400, "Sender", "ActionNotSupported", '"UpdateRequest"?', envelope("Updat", add)],
    [400, "Sender", "MessageNotSupported", "no Query with the body", envelope("Query", add)],
    [
      400,
      "Sender",
      "MessageNotSupported",
      "Line 4: By",
      envelope("Update", "<AddCountRequest><By>x</By></AddCountRequest>"),
    ],
    [400, "Sender", "MessageNotSupported", "one element", envelope("Update", add + add)],
    [400, "Sender", "MessageNotSupported", "twice", envelope("Update", add, "<wsa:Action>a</wsa:Action>")],
    [
      400,
      "Sender",
      "MessageNotSupported",
      "ReplyTo",
      envelope("Update", add, "<wsa:ReplyTo><wsa:Address>urn:a</wsa:Address></wsa:ReplyTo>"),
    ],
    [400, "Sender", "MessageNotSupported", "DOCTYPE", `<!DOCTYPE a>${envelope("Update", add)}`],
    [400, "Sender", "MessageNotSupported", "empty", ""],
    [400, "Sender", "MessageNotSupported", "http://", subscribeTo("inbox")],
    [
      500,
      "MustUnderstand",
      "MessageNotSupported",
      "Sign",
      envelope("Update", add, '<Sign xmlns="urn:a" s:mustUnderstand="1"/>'),
    ],
    [500, "VersionMismatch", "MessageNotSupported", "1.2", envelope("Update", add).replace("2003/05", "1999")],
  ])("a %i %s fault, %s, says %s", async (status, code, subcode, reason, xml) => {
    const { soap, rover } = await withSoap();
    const Code = { Value: `s:${code}`, Subcode: { Value: `d:${subcode}` } };
    const Reason = { Text: expect.stringContaining(reason) };
    expect(await soap("/rover", xml)).toMatchObject({ status, Body: { Fault: { Code, Reason } } });
    expect((await rover.get()).Count).toBe(0);
  });
});

describe("subscriptions", () => {
  test("a subscriber gets the state, the changes in order, and the drop", async () => {
    const { soap, rover, url } = await withSoap();
    const inbox = await subscriber();
    const { SubscriptionId } = (await soap("/rover", subscribeTo(inbox.url))).Body.SubscribeResponse;
    await rover.addCount({ By: 2 });
    await rover.rename({ Name: "<b>" });
    await rover.drop();
    await eventually(() => expect(inbox.heard.length).toBe(4));
    const caused = (verb: string) => ({
      Action: `${DSSP}:NotifyRequest`,
      NotificationHeader: { Action: `${DSSP}:${verb}Request` },
      From: { Address: `${url}/rover` },
      SubscriptionId,
    });
    expect(inbox.heard).toMatchObject([
      { Header: caused("Replace"), Body: { RoverState: { Count: "0" } } },
      { Header: caused("Update"), Body: { AddCountRequest: { By: "2" } } },
      { Header: caused("Update"), Body: { RenameRequest: { Name: "<b>" } } },
      { Header: caused("Drop") },
    ]);
  });

  test("TypeFilter and NotificationCount narrow it, and a misspelt filter is a fault", async () => {
    const { soap, rover, hasSubscribers } = await withSoap();
    const inbox = await subscriber();
    const filter = (name: string) => `<d:TypeFilter><d:string>${name}</d:string></d:TypeFilter>`;
    expect((await soap("/rover", subscribeTo(inbox.url, filter("renam")))).status).toBe(400);
    await soap(
      "/rover",
      subscribeTo(inbox.url, `${filter("RenameRequest")}<d:NotificationCount>1</d:NotificationCount>`),
    );
    await rover.addCount();
    for (const Name of ["A", "B"]) await rover.rename({ Name });
    await eventually(() => expect(inbox.heard.map(({ Header }) => Header.Operation)).toEqual(["replace", "rename"]));
    expect(hasSubscribers()).toBe(false);
  });

  test("it ends by Delete, or at its Expiration", async () => {
    const { soap, clock, hasSubscribers } = await withSoap();
    const inbox = await subscriber();
    const { SubscriptionId } = (await soap("/rover", subscribeTo(inbox.url))).Body.SubscribeResponse;
    const unsubscribe = envelope(
      "Delete",
      `<d:DeleteSubscription><d:SubscriptionId>${SubscriptionId}</d:SubscriptionId></d:DeleteSubscription>`,
    );
    expect((await soap("/directory", unsubscribe)).status).toBe(400);
    expect([(await soap("/rover", unsubscribe)).status, hasSubscribers()]).toEqual([200, false]);
    await soap(
      "/rover",
      subscribeTo(inbox.url, `<d:Expiration>${new Date(clock.now() + 60_000).toISOString()}</d:Expiration>`),
    );
    await clock.advance(59_999);
    expect(hasSubscribers()).toBe(true);
    await clock.advance(1);
    expect(hasSubscribers()).toBe(false);
  });

  test("a stalled subscriber has one post in flight, and then gets a gap and the present state", async () => {
    const { soap, rover } = await withSoap();
    const awake = gate();
    const inbox = await subscriber((response) => awake.opened.then(() => response.end()));
    await soap("/rover", subscribeTo(inbox.url));
    for (let i = 0; i < 2000; i++) await rover.addCount();
    awake.open();
    await eventually(() => expect(inbox.heard.at(-1)?.Body.RoverState?.Count).toBe("2000"));
    expect(inbox.heard.map(({ Body }) => Body.Gap?.Missed)).toEqual([undefined, "2000", undefined]);
  });

  test("one that answers with a redirect is removed and logged, and the redirect is not followed", async () => {
    const { soap, node, hasSubscribers } = await withSoap();
    const other = await subscriber();
    const inbox = await subscriber((response) => response.writeHead(307, { location: other.url }).end());
    await soap("/rover", subscribeTo(`${inbox.url}?key=private`));
    await eventually(async () => expect(await hasSubscribers()).toBe(false));
    expect(node.log.entries.at(-1)!.Message).toContain(
      `${inbox.url} is removed, because a notification failed: it answered with status 307`,
    );
    expect(other.heard).toEqual([]);
  });

  test("a node takes 256 of them", async () => {
    const { soap } = await withSoap();
    const inbox = await subscriber();
    for (let i = 0; i < 256; i++) await soap("/rover", subscribeTo(inbox.url));
    expect((await soap("/rover", subscribeTo(inbox.url))).Body.Fault.Code.Subcode.Value).toBe(
      "d:InsufficientResources",
    );
  });
});

describe("damaged envelopes", () => {
  const samples = [
    envelope("Update", "<AddCountRequest><By>2</By></AddCountRequest>", '<a s:mustUnderstand="0" s:role="x"/>'),
    envelope("Get", "<d:GetRequest/>", "<d:Timestamp><d:Value>2012-03-08T10:15:00Z</d:Value></d:Timestamp>"),
    envelope("Query", "<EchoRequest><Text><![CDATA[a]]>&#233;</Text></EchoRequest>"),
  ];
  const pieces = [
    "",
    "<",
    "&",
    '"',
    "\0",
    "\ud800",
    "<s:Body/>",
    "<s:Header/>",
    "<wsa:Action/>",
    "<__proto__/>",
    "<!--",
    "x",
  ];
  const edit = fc.tuple(
    fc.nat(60),
    fc.nat(2),
    fc.oneof(fc.constantFrom(...pieces), fc.string({ unit: "binary" }), fc.nat(60)),
  );
  /** Cuts, inserts and copies at the joints between tags and text, so that much of it stays well-formed. */
  const damaged = fc
    .tuple(fc.constantFrom(...samples), fc.array(edit, { minLength: 1, maxLength: 3 }))
    .map(([xml, edits]) => {
      const parts = xml.split(/(?=<)|(?<=>)/);
      for (const [at, cut, put] of edits)
        parts.splice(at % parts.length, cut, typeof put === "number" ? parts[put % parts.length]! : put);
      return parts.join("");
    });

  test("the reader gives a verb or a sender's fault, which is itself well-formed", () => {
    const outcomes = new Set<string>();
    const check = (xml: string) => {
      try {
        outcomes.add(verbOf(readEnvelope(reading(() => parseXml(Buffer.from(xml))).root).action));
      } catch (error) {
        if (!(error instanceof Fault)) throw error;
        expect(opened(writeFault(error, 0, xml)).Body.Fault.Code.Value).toMatch(/Sender|Version|MustUnderstand/);
        outcomes.add(error.subcode);
      }
    };
    fc.assert(fc.property(damaged, check), { seed: 5, numRuns: Number(process.env.FUZZ_RUNS ?? 2000) });
    expect([...outcomes].sort()).toEqual(["ActionNotSupported", "MessageNotSupported", "get", "query", "update"]);
  });

  test("a node answers each with an envelope, and never takes the blame", async () => {
    const { soap } = await withSoap();
    const check = async (xml: string) => {
      expect((await soap("/rover", xml)).Body.Fault?.Code.Value).not.toBe("s:Receiver");
    };
    await fc.assert(fc.asyncProperty(damaged, check), { seed: 6, numRuns: 150 });
  });
});
