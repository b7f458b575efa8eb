import { contract, op, partner, service, t } from "dsshost";
import { expect, it } from "vitest";
import { faultOf } from "../support.js";
import { absentNode, listeningNode, realNode } from "./support.js";

const Store = contract({
  id: "http://example.org/store.html",
  state: t.struct("StoreState", {}),
  operations: { put: op.submit(t.struct("Upload", { Data: t.bytes() })) },
});
const large = { Data: new Uint8Array(24 * 2 ** 20) };
const small = { Data: new Uint8Array(1) };

/** Sends too much, then a small request, cancels all that waits, and does it again. Returns how each request ended. */
async function overfillTwice(store): Promise<string[]> {
  const faults = [1, 2].flatMap(() => {
    const controller = new AbortController();
    const { signal } = controller;
    const sent = [large, large, large, large, small].map((body) => faultOf(store.put(body, { signal })));
    controller.abort();
    return sent;
  });
  return (await Promise.all(faults)).map(({ subcode, reason }) =>
    subcode === "OperationCancelled" ? "held" : `${subcode}: ${reason}`,
  );
}

function endings(awaited: string): string[] {
  const round = ["held", "held", "held", `InsufficientResources: 72 MiB of requests wait for ${awaited}`, "held"];
  return [...round, ...round];
}

it("requests that wait for a link are limited in bytes", async () => {
  const [near, far] = await Promise.all([realNode(), listeningNode()]);
  expect(await overfillTwice(near.client(Store, `${far.tcpUrl}/store`))).toEqual(endings(`a link to ${far.tcpUrl}`));
});

it("so are the requests of a start that wait for a service on another node", async () => {
  const [near, absent] = await Promise.all([realNode(), absentNode()]);
  const Far = `dssp.tcp://127.0.0.1:${absent.port}/store`;
  let seen: string[] = [];
  const eager = service(contract({ id: "http://example.org/eager.html", state: t.struct("EagerState", {}) }), {
    partners: { Far: partner(Store, "UsePartnerListEntry") },
    start: async (self) => void (seen = await overfillTwice(self.partners.Far)),
  });
  await near.create(eager, { partners: { Far } });
  expect(seen).toEqual(endings(Far));
});
