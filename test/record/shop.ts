import { contract, createNode, Fault, op, partner, service, t } from "dsshost";
import { onTestFinished } from "vitest";

const Order = t.struct("Order", { Item: t.string() });
const Empty = t.struct("Empty", {});
const Stock = contract({ id: "urn:test:stock", state: Empty, operations: { take: op.update(Order) } });
const Audit = contract({ id: "urn:test:audit", state: Empty, operations: { note: op.submit(Order) } });
const Shop = contract({ id: "urn:test:shop", state: Empty, operations: { buy: op.update(Order) } });

/** /shop and /audit on one node, /stock on another. Buying takes from the stock, which the audit hears of. */
export async function twoNodeShop(inHandler = () => {}) {
  const stock = service(Stock, {
    handlers: {
      async take(self, { Item }) {
        await self.sleep(5);
        inHandler();
        self.log.info(`Taking ${Item}`);
        if (Item !== "nail") throw new Fault("UnknownEntry", `There is no ${Item}`);
      },
    },
  });
  let subscribed!: () => void;
  const listening = new Promise<void>((resolve) => (subscribed = resolve));
  const audit = service(Audit, {
    partners: { Stock: partner(Stock) },
    start: (self) =>
      void self.observe(self.partners.Stock.subscribe(), (self, { op, body }) =>
        op === "take" ? self.port.post.note(body) : subscribed(),
      ),
    handlers: { note() {} },
  });
  const shop = service(Shop, {
    partners: { Stock: partner(Stock) },
    handlers: { buy: (self, order) => self.partners.Stock.take(order) },
  });

  const logLines: string[] = [];
  const far = await createNode({ log: { format: "json", stream: { write: (line) => logLines.push(line) } } });
  const near = await createNode({ log: { stream: false } });
  onTestFinished(() => near.close().then(() => far.close()));
  const [{ url }, { tcpUrl }] = await Promise.all([near.listen({ port: 0 }), far.listen({ port: 0, tcpPort: 0 })]);
  await far.create(stock);
  const partners = { Stock: `${tcpUrl}/stock` };
  await near.create(audit, { partners });
  const client = await near.create(shop, { partners });
  await listening;
  const buy = (Item: string, headers = {}) =>
    fetch(`${url}/shop/buy`, {
      method: "POST",
      headers: { "content-type": "application/json", ...headers },
      body: JSON.stringify({ Item }),
    });
  return { near, far, url, farUrl: tcpUrl!, client, buy, logLines };
}
