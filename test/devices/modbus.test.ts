import { readFileSync, writeFileSync } from "node:fs";
import path from "node:path";
import { Diagnostics } from "dsshost";
import { modbusDevice, type ModbusField } from "dsshost/devices";
import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { compileRegister } from "../../services/devices/modbus/registers.js";
import { eventually, faultOf, scratchFolder } from "../support.js";
import { fakeModbus, realNode } from "./fake-modbus.js";

const fields = {
  Celsius: { table: "holding", address: 0, type: "float32", unit: "°C" },
  Setpoint: { table: "holding", address: 2, type: "int16", scale: 0.1, writable: true },
  Power: { table: "holding", address: 3, writable: true, maximum: 100 },
} as const;
const Oven = modbusDevice({ id: "urn:lab:oven", path: "/oven", fields });

async function rig(state: object = {}) {
  const [fake, node] = [await fakeModbus(), await realNode()];
  fake.registers.writeFloatBE(21.3);
  const oven = await node.create(Oven, {
    state: { Url: fake.url, PollingInterval: 60_000, Timeout: 20_000, ...state },
  });
  /** Keeps the line busy with a read until the returned function is called. */
  async function occupy() {
    let release: (() => void) | undefined;
    const { answer } = fake;
    fake.answer = (frame, send) => void ((fake.answer = answer), (release = () => send(frame)));
    oven.read({}).catch(() => {});
    return eventually(() => (expect(release).toBeDefined(), release!));
  }
  async function post(body: object) {
    const { url } = (listening ??= await node.listen({ port: 0 }));
    const headers = { "content-type": "application/json" };
    return fetch(new URL("/oven", url), { method: "POST", headers, body: JSON.stringify(body) });
  }
  let listening: { url: string } | undefined;
  return { fake, node, oven, occupy, post };
}

describe("a declaration", () => {
  const holding = { table: "holding", address: 0 };
  it.each([
    [{ A: { ...holding, type: "int32" }, B: { ...holding, address: 1 } }, "B: it overlaps A at address 1"],
    [{ A: { ...holding, bit: 3 }, B: { ...holding, bit: 3 } }, "B: it overlaps A"],
    [{ A: { ...holding, type: "float" } }, "A: type is one of int16, uint16, int32, uint32, int64, uint64, float32"],
    [{ A: { table: "input", address: 0, writable: true } }, "A: the input table cannot be written"],
    [{ A: { table: "holding" } }, "A: it needs an address"],
    [{ A: { ...holding, address: 400_001 } }, "A: address is a whole number from 0 to 65535"],
    [{ A: { ...holding, address: 65_535, type: "int32" } }, "A: it reaches past the last address"],
    [{ A: { ...holding, writeable: true } }, 'A: there is no option "writeable"'],
    [{ A: { ...holding, scale: 0 } }, "A: scale is a number other than 0"],
    [{ A: { ...holding, type: "string" } }, "A: a string needs a length"],
    [{ A: { table: "coil", address: 0, scale: 2 } }, "A: a bool in the coil table takes no scale"],
    [{ Connected: holding }, "Connected: every device has a field of this name"],
    [{}, "at least one field"],
  ])("is refused by field: %j", (fields, message) => {
    expect(() => modbusDevice({ id: "urn:lab:x", fields: fields as never })).toThrow(message);
  });

  it.each([
    ["oven.local:502", "write tcp://HOST:PORT"],
    ["tcp://oven:0", "a port from 1 to 65535"],
    ["serial://dev/ttyUSB0", "three slashes"],
    ["serial:///dev/ttyUSB0?baudrate=9600", 'no parameter "baudrate"'],
    ["serial:///dev/ttyUSB0?parity=E", "parity is one of none, even, odd"],
  ])("is refused for the URL %s", (url, message) => {
    expect(() => modbusDevice({ id: "urn:lab:x", url, fields })).toThrow(message);
  });
});

describe("a register", () => {
  const register = (field: Partial<ModbusField>) => compileRegister({ table: "holding", address: 0, ...field }, "X");

  it.each<[Partial<ModbusField>, unknown, string]>([
    [{ type: "float32" }, 21.5, "41ac0000"],
    [{ type: "float32", wordOrder: "low-first" }, 21.5, "000041ac"],
    [{ type: "int32", byteOrder: "low-first" }, 0x01020304, "02010403"],
    [{ type: "int64", wordOrder: "low-first" }, -2n, "fffeffffffffffff"],
    [{ type: "uint32" }, 4_294_967_295, "ffffffff"],
    [{ type: "int16", scale: 0.1 }, 0.3, "0003"],
    [{ scale: 0.1, offset: -40 }, 0.1, "0191"],
    [{ type: "string", length: 5 }, "é1", "c3a931000000"],
    [{ bit: 9 }, true, "0200"],
  ])("%j holds %s as %s", (field, value, hex) => {
    expect(register(field).encode(value).toString("hex")).toBe(hex);
    expect(register(field).decode(Buffer.from(hex, "hex"))).toBe(value);
  });

  it("is never rounded past a limit", () => {
    expect(register({ scale: 10, maximum: 25 }).encode(25).readUInt16BE()).toBe(2);
    expect(register({ scale: 10, minimum: 21 }).encode(21).readUInt16BE()).toBe(3);
    expect(register({ scale: 0.1, maximum: 0.3 }).encode(0.3).readUInt16BE()).toBe(3);
    expect(register({ type: "int16", scale: -10, maximum: 26 }).encode(26).readInt16BE()).toBe(-2);
    expect(() => register({ scale: 10, minimum: 21, maximum: 29 }).encode(25)).toThrow("X: no step of 10");
  });

  it("gives back the bytes that it was read from, whatever its scale", () => {
    const field = fc.record({
      type: fc.constantFrom("int32", "uint32"),
      scale: fc.constantFrom(0.1, -0.25, 1e-6, 1000),
      offset: fc.constantFrom(0, -273.15),
      wordOrder: fc.constantFrom("high-first", "low-first"),
    });
    const property = fc.property(field, fc.uint8Array({ minLength: 4, maxLength: 4 }), (field, bytes) => {
      expect(register(field).encode(register(field).decode(Buffer.from(bytes)))).toEqual(Buffer.from(bytes));
    });
    fc.assert(property, { seed: 1 });
  });
});

describe("a device", () => {
  it("has readings when it has started, and shows what the device made of a write", async () => {
    const { oven, fake } = await rig();
    expect(await oven.get()).toMatchObject({ Celsius: 21.3, Connected: true, LastReading: expect.any(Date) });
    await oven.write({ Setpoint: 180.04 });
    expect(fake.registers.readInt16BE(4)).toBe(1800);
    expect((await oven.get()).Setpoint).toBe(180);
  });

  it("reads 100 neighbouring registers with one request, and 130 with two", async () => {
    const [fake, node] = [await fakeModbus(), await realNode()];
    for (const [count, requests] of [
      [100, 1],
      [130, 2],
    ] as const) {
      const many = Array.from({ length: count }, (_, address) => [`R${address}`, { table: "holding", address }]);
      const options = { id: `urn:lab:many${count}`, url: fake.url, pollingInterval: 60_000 };
      fake.requests.length = 0;
      fake.registers.writeUInt16BE(7, 2 * (count - 1));
      const device = await node.create(modbusDevice({ ...options, timeout: 20_000, fields: Object.fromEntries(many) }));
      expect(await device.get()).toMatchObject({ [`R${count - 1}`]: 7 });
      expect(fake.requests).toHaveLength(requests);
    }
  });

  it.each([{ Setpoint: 3276.8 }, { Setpoint: NaN }, { Setpoint: 1, Power: -1 }, { Setpoint: 1, Power: 101 }, {}])(
    "writes nothing of %j",
    async (values) => {
      const { oven, fake } = await rig();
      expect((await faultOf(oven.write(values))).subcode).toBe("MessageNotSupported");
      expect(fake.writes()).toEqual([]);
    },
  );

  it("writes what a POST names even if it looks unchanged, and of a whole state only what differs", async () => {
    const { oven, fake, post } = await rig();
    await oven.replace({ ...(await oven.get()), Power: 5 });
    expect(fake.writes()).toMatchObject([{ address: 3 }]);
    fake.registers.writeInt16BE(999, 4);
    expect((await post({ Setpoint: 0 })).ok).toBe(true);
    expect(fake.registers.readInt16BE(4)).toBe(0);
    expect((await post({ Celsius: 1 })).status).toBe(400);
    expect((await post({ Url: "oven" })).status).toBe(400);
    expect((await post({ UnitId: 2, Power: 9 })).status).toBe(400);
    expect(fake.writes()).toHaveLength(2);
  });

  it("reads across a gap of up to maxGap, and writes with function 16 if told to", async () => {
    const [fake, node] = [await fakeModbus(), await realNode()];
    const at = (address: number) => ({ table: "holding", address, writable: true }) as const;
    const options = { id: "urn:lab:x", url: fake.url, pollingInterval: 60_000, timeout: 20_000 };
    fake.registers.writeUInt16BE(7, 2 * 3);
    const device = await node.create(
      modbusDevice({ ...options, maxGap: 2, writeMultiple: true, fields: { A: at(0), B: at(3), C: at(7) } }),
    );
    expect([fake.requests.map(({ address }) => address), (await device.get()).B]).toEqual([[0, 7], 7]);
    await device.write({ C: 9 });
    expect([fake.writes(), fake.registers.readUInt16BE(2 * 7)]).toMatchObject([[{ code: 16 }], 9]);
  });

  it("stays connected when one block is refused, and says why", async () => {
    const [fake, node] = [await fakeModbus(), await realNode()];
    const Missing = { table: "holding", address: 400, writable: true } as const;
    const device = await node.create(
      modbusDevice({ id: "urn:lab:x", url: fake.url, timeout: 20_000, fields: { ...fields, Missing } }),
    );
    const state = await device.get();
    expect(state).toMatchObject({ Connected: true, Power: 0, Status: expect.stringMatching(/^Missing .*exception 2/) });
    expect(state.Missing).toBeUndefined();
    expect((await faultOf(device.write({ Power: 1, Missing: 1 }))).reason).toBe(
      "Missing (after Power had been written): Modbus exception 2 (illegal data address)",
    );
  });

  it("skips and counts noise, short, oversized and stale answers", async () => {
    const { oven, fake } = await rig();
    fake.answer = (frame, send) => {
      const stale = Buffer.from(frame).fill(0x55, 9);
      stale[0]! ^= 0x80;
      const short = Buffer.of(...frame.subarray(0, 5), 5, 1, 3, 2, 0x55, 0x55);
      const oversized = Buffer.concat([frame.subarray(0, 4), Buffer.of(0xff, 0xff, 1, 3, 8), Buffer.alloc(300, 0x55)]);
      send(Buffer.concat([Buffer.from("noise"), stale, short, oversized, frame.subarray(0, 10)]));
      setImmediate(() => send(frame.subarray(10)));
    };
    expect(await oven.read({})).toEqual({ Celsius: 21.3, Setpoint: 0, Power: 0 });
    await eventually(async () =>
      expect((await oven.get()).Statistics).toMatchObject({ BadAnswers: 1, NoiseBytes: 342 }),
    );
  });

  it("shows an absent device in its health, and moves to a new Url", async () => {
    const { oven, fake, node } = await rig();
    const problems = async () => (await (await node.find(Diagnostics)).get()).Problems;
    fake.stop();
    await eventually(async () => expect(await problems()).toMatchObject([{ Path: "/oven", Health: "faulting" }]));
    expect(await oven.get()).toMatchObject({ Connected: false, Celsius: 21.3, LastReading: expect.any(Date) });
    const other = await fakeModbus();
    await oven.replace({ ...(await oven.get()), Url: other.url });
    await eventually(async () => expect(await oven.get()).toMatchObject({ Connected: true, Celsius: 0 }));
    await eventually(async () => expect(await problems()).toEqual([]));
    await oven.drop();
    await eventually(() => expect(other.sockets.size).toBe(0));
  });
});

describe("a write is never late", () => {
  it("when it waited for the line and its caller gave up, or its HoldFor ran out", async () => {
    const { oven, fake, occupy } = await rig();
    const release = await occupy();
    const controller = new AbortController();
    const held = faultOf(oven.write({ Power: 1 }, { headers: { HoldFor: "30" } }));
    const cancelled = faultOf(oven.write({ Power: 2 }, { signal: controller.signal }));
    const patient = oven.write({ Setpoint: 1 });
    await faultOf(oven.write({ Power: 3 }, { timeout: 100 }));
    controller.abort();
    release();
    await Promise.all([held, cancelled, patient]);
    expect(fake.writes()).toMatchObject([{ address: 2 }]);
  });

  it("when its deadline passed while the process stood still", async () => {
    const { oven, fake, occupy } = await rig();
    const release = await occupy();
    const late = faultOf(oven.write({ Power: 3 }, { timeout: 200 }));
    await oven.get();
    release();
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 250);
    await late;
    await oven.write({ Setpoint: 1 });
    expect(fake.writes()).toMatchObject([{ address: 2 }]);
  });

  it("when it was waiting as the line broke, or came during the outage", async () => {
    const { oven, fake, occupy } = await rig();
    await occupy();
    const waiting = faultOf(oven.write({ Power: 1 }));
    await oven.get();
    fake.stop();
    expect((await waiting).subcode).toBe("DestinationUnreachable");
    expect((await faultOf(oven.write({ Power: 2 }))).subcode).toBe("DestinationUnreachable");
    fake.resume();
    await eventually(async () =>
      expect(await oven.get()).toMatchObject({ Connected: true, Statistics: { Reconnections: 1 } }),
    );
    await oven.write({ Setpoint: 1 });
    expect(fake.writes()).toMatchObject([{ address: 2 }]);
  });

  it("when it got no answer: it is not repeated, and the connection is reset", async () => {
    const { oven, fake } = await rig();
    const [socket] = fake.sockets;
    await oven.replace({ ...(await oven.get()), Timeout: 200 });
    fake.answer = (frame, send) => (frame[7] === 6 ? undefined : send(frame));
    expect((await faultOf(oven.write({ Power: 1 }))).reason).toMatch(/No answer in 200 ms.*may have been carried out/);
    await eventually(() => expect(socket!.errored).toMatchObject({ code: "ECONNRESET" }));
    await eventually(() => oven.read({}));
    expect(fake.writes()).toHaveLength(1);
  });

  it("when the device has fallen silent since the last poll, and would find it in a buffer", async () => {
    const { oven, fake } = await rig();
    await oven.replace({ ...(await oven.get()), Timeout: 100 });
    fake.answer = () => {};
    expect((await faultOf(oven.write({ Power: 1 }))).reason).toContain("Nothing was written");
    expect(fake.writes()).toEqual([]);
  });

  it("from a state file or an initial state", async () => {
    const [fake, root] = [await fakeModbus(), scratchFolder()];
    const [node, file] = [await realNode({ root }), path.join(root, "oven.xml")];
    writeFileSync(file, `<OvenState xmlns="urn:lab:oven"><Setpoint>250</Setpoint><Url>${fake.url}</Url></OvenState>`);
    const Saved = modbusDevice({ id: "urn:lab:oven", fields, persist: "onChange", timeout: 20_000 });
    const oven = await node.create(Saved, { stateFile: "oven.xml" });
    const second = await node.create(Saved, { path: "/second", state: { Url: fake.url, Setpoint: 250 } });
    expect([(await oven.get()).Setpoint, (await second.get()).Setpoint, fake.writes()]).toEqual([0, 0, []]);
    await oven.replace({ ...(await oven.get()), Power: 5, PollingInterval: 777 });
    expect(readFileSync(file, "utf8")).toContain("777");
    expect(readFileSync(file, "utf8")).not.toMatch(/Power|Celsius|Connected/);
  });
});
