// The same two-number request in other systems. `serve` runs in a second process, and `connect` gives `add`.
import path from "node:path";
import { promisify } from "node:util";
import grpc from "@grpc/grpc-js";
import { loadSync } from "@grpc/proto-loader";
import { connect } from "@nats-io/transport-node";
import { ServiceBroker } from "moleculer";
import { Dealer, Router } from "zeromq";

const sum = ({ A, B }) => ({ Sum: A + B });
const { Adder } = grpc.loadPackageDefinition(
  loadSync(path.join(import.meta.dirname, "adder.proto"), { keepCase: true, defaults: true }),
);
// Channelz counts every call, for a debugger that the other systems do not have on either.
const GRPC_OPTIONS = { "grpc.enable_channelz": 0, "grpc.enable_retries": 0, "grpc.enable_http_proxy": 0 };
/** With no limit on its queue, a socket takes each message at once, so sends never overlap. */
const ZEROMQ_OPTIONS = { sendHighWaterMark: 0, sendTimeout: 0, linger: 0 };

/** `parts` are the benchmarks' shared helpers, and `at` has free ports and a NATS server's URL. */
export const contendersWith = ({ loopbackBroker, moleculerAdder }) => ({
  "Moleculer 0.15 over TCP": {
    async serve(at) {
      const broker = await loopbackBroker("server", at.moleculer, ServiceBroker);
      broker.createService(moleculerAdder);
      await broker.start();
    },
    async connect(at) {
      const broker = await loopbackBroker("client", at.moleculer, ServiceBroker);
      await broker.start();
      await broker.waitForServices("adder", 30_000, 100);
      return (body) => broker.call("adder.add", body);
    },
  },
  "zeromq with JSON": {
    async serve(at) {
      const router = new Router(ZEROMQ_OPTIONS);
      await router.bind(`tcp://127.0.0.1:${at.zeromq}`);
      void (async () => {
        for await (const [from, text] of router) {
          const [id, body] = JSON.parse(text);
          void router.send([from, JSON.stringify([id, sum(body)])]);
        }
      })();
    },
    connect(at) {
      const dealer = new Dealer(ZEROMQ_OPTIONS);
      dealer.connect(`tcp://127.0.0.1:${at.zeromq}`);
      const waiting = new Map();
      let lastId = 0;
      void (async () => {
        for await (const [text] of dealer) {
          const [id, response] = JSON.parse(text);
          waiting.get(id)(response);
          waiting.delete(id);
        }
      })();
      return (body) =>
        new Promise((resolve) => {
          waiting.set(++lastId, resolve);
          void dealer.send(JSON.stringify([lastId, body]));
        });
    },
  },
  "grpc-js with protobuf": {
    async serve(at) {
      const server = new grpc.Server(GRPC_OPTIONS);
      server.addService(Adder.service, { Add: ({ request }, answer) => answer(null, sum(request)) });
      await promisify(server.bindAsync).call(server, `127.0.0.1:${at.grpc}`, grpc.ServerCredentials.createInsecure());
    },
    connect(at) {
      const client = new Adder(`127.0.0.1:${at.grpc}`, grpc.credentials.createInsecure(), GRPC_OPTIONS);
      return promisify(client.Add).bind(client);
    },
  },
  "a plain NATS request": {
    isThroughNats: true,
    async serve(at) {
      const connection = await connect({ servers: at.nats, noAsyncTraces: true });
      connection.subscribe("add", { callback: (_, message) => message.respond(JSON.stringify(sum(message.json()))) });
      await connection.flush();
    },
    async connect(at) {
      const connection = await connect({ servers: at.nats, noAsyncTraces: true });
      return async (body) => (await connection.request("add", JSON.stringify(body), { timeout: 30_000 })).json();
    },
  },
});

export { ServiceBroker };
