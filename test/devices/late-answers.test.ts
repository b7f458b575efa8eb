import { t } from "dsshost";
import { lineDevice, modbusDevice, scpiDevice } from "dsshost/devices";
import { expect, it, onTestFinished, vi } from "vitest";
import type { Line } from "../../services/devices/line/line.js";
import { watched } from "../../services/devices/line/watchdog.js";
import { crc16 } from "../../services/devices/modbus/frames.js";
import { eventually, faultOf } from "../support.js";
import { tcpInstrument } from "./fake-instrument.js";
import { realNode, serve } from "./fake-modbus.js";

const timing = { pollingInterval: 60_000, timeout: 20_000 };

it("a service does not take the SCPI answer that another on its line has given up", async () => {
  const [fake, node] = [await tcpInstrument(), await realNode()];
  const meter = (id: string, query: string) =>
    node.create(scpiDevice({ id, url: fake.url, ...timing, fields: { Value: { query } } }));
  const [volts, amps] = [await meter("urn:lab:volts", "VOLT?"), await meter("urn:lab:amps", "MEAS:CURR?")];
  await volts.replace({ ...(await volts.get()), Timeout: 200 });
  const [controller, asked] = [new AbortController(), fake.commands.length];
  fake.before = (command) =>
    command === "VOLT?" &&
    (controller.abort(), eventually(() => expect(fake.commands.length).toBeGreaterThan(asked + 1)));
  await faultOf(volts.read({}, { signal: controller.signal }));
  expect(await amps.read({})).toEqual({ Value: 0.25 });
});

it("a service does not take the RTU answer that another of its unit has given up", async () => {
  const held: Buffer[] = [];
  let onRequest: (() => void) | undefined;
  // Each register holds its address.
  const { url } = await serve((socket) =>
    socket.on("data", (request: Buffer) => {
      const body = Buffer.of(1, 3, 2 * request[5]!, ...Buffer.alloc(2 * request[5]!, Buffer.of(0, request[3]!)));
      held.push(Buffer.of(...body, crc16(body) & 0xff, crc16(body) >> 8));
      if (onRequest === undefined) socket.write(Buffer.concat(held.splice(0)));
      onRequest = void onRequest?.();
    }),
  );
  const node = await realNode();
  const unit = (address: number) => {
    const fields = { Value: { table: "holding", address } } as const;
    return node.create(modbusDevice({ id: `urn:lab:at${address}`, url: `${url}?framing=rtu`, ...timing, fields }));
  };
  const [first, second, controller] = [await unit(10), await unit(20), new AbortController()];
  await first.replace({ ...(await first.get()), Timeout: 200 });
  onRequest = () => controller.abort();
  await faultOf(first.read({}, { signal: controller.signal }));
  expect(await second.read({})).toEqual({ Value: 20 });
});

it("a protocol that has caught a timeout does not get its answer in the next poll", async () => {
  const { url } = await serve((socket) => {
    let late = "";
    socket.on("data", (request) => {
      if (String(request) === "A\n") socket.write(`${late}1\n`);
      else late = "2\n";
    });
  });
  const Meter = lineDevice({
    ...{ id: "urn:lab:meter", url, pollingInterval: 60_000, timeout: 200 },
    fields: { A: { type: t.string() }, B: { type: t.string() } },
    read: async (line) => ({ A: await line.query("A\n"), B: await line.query("B\n").catch(() => undefined) }),
  });
  const meter = await (await realNode()).create(Meter);
  expect((await eventually(() => meter.read({}))).A).toBe("1");
});

it("a function that hangs is given up, and one that pauses the line is not", async () => {
  vi.useFakeTimers();
  onTestFinished(() => void vi.useRealTimers());
  const line = { pause: (ms) => new Promise((resolve) => setTimeout(resolve, ms)) } as Line;
  const outcomes = Promise.allSettled([
    watched("read", line, (line) => line.pause(1).then(() => new Promise(() => {}))),
    watched("write", line, (line) => line.pause(60_000)),
  ]);
  await vi.advanceTimersByTimeAsync(60_000);
  expect(await outcomes).toMatchObject([
    { reason: { message: "read has neither used the line nor returned for 5 s" } },
    { status: "fulfilled" },
  ]);
  expect(vi.getTimerCount()).toBe(0);
});
