import { Fault, t } from "dsshost";
import { lineDevice, scpiDevice } from "dsshost/devices";
import { expect, it } from "vitest";
import { eventually, faultOf } from "../support.js";
import { IDENTITY, tcpInstrument, TRACE } from "./fake-instrument.js";
import { realNode, serve } from "./fake-modbus.js";

const fields = {
  Volts: { query: "VOLT?", set: "VOLT" },
  Amps: { query: "MEAS:CURR?" },
  Output: { query: "OUTP?", set: "OUTP {}", type: "bool" },
  Shape: { query: "FUNC?", set: "FUNC", values: ["SINusoid", "SQUare"] },
  Text: { query: "DISP:TEXT?", set: "DISP:TEXT", type: "string" },
  Trace: { query: "TRAC?", type: "bytes", poll: false },
  Model: { query: "*IDN?", type: "string" },
} as const;

async function rig(options: object = {}) {
  const [fake, node] = [await tcpInstrument(), await realNode()];
  const settings = { url: fake.url, pollingInterval: 60_000, timeout: 20_000 };
  return { fake, supply: await node.create(scpiDevice({ id: "urn:lab:supply", ...settings, fields, ...options })) };
}

it.each([
  [{}, "A: it needs a query"],
  [{ query: "VOLT" }, 'A: query is one line with a "?"'],
  [{ query: "VOLT?\nCURR?" }, "A: query is one line"],
  [{ set: "VOLT {value}" }, "A: set marks the value's place with one {}"],
  [{ query: "VOLT?", type: "float" }, "A: type is one of number, integer"],
  [{ set: "FUNC", values: ["SIN;*RST"] }, "A: values is a list of words"],
])("the field %j is refused", (A, message) => {
  expect(() => scpiDevice({ id: "urn:lab:x", fields: { A } as never })).toThrow(message);
});

it("reads and writes each type, and counts the bytes of a block", async () => {
  const { supply, fake } = await rig();
  expect(await supply.get()).toMatchObject({ Volts: 1.5, Amps: 0.25, Output: false, Shape: "SINusoid", Text: "" });
  expect(fake.commands).not.toContain("TRAC?");
  const values = { Volts: 12, Output: true, Shape: "SQUare", Text: 'a "b"' } as const;
  await supply.write(values);
  expect([...fake.settings.values()]).toEqual(["12", "1", "SQU", '"a ""b"""']);
  expect(await supply.read({})).toEqual({ ...values, Amps: 0.25, Trace: new Uint8Array(TRACE), Model: IDENTITY });
  fake.settings.set("VOLT", "9.91E37");
  expect((await supply.read({})).Volts).toBeNaN();
});

it("faults with the errors of its own command, and sends no more after them", async () => {
  const { supply, fake } = await rig();
  fake.errors.push('-100,"An older error"');
  expect((await faultOf(supply.write({ Volts: 99, Output: true }))).reason).toBe('Volts: -222,"Data out of range"');
  expect(await supply.read({})).toMatchObject({ Volts: 1.5, Output: false });
});

it.each([
  { Text: 'a";OUTP ON' },
  { Text: "a\nOUTP ON" },
  { Text: "a\rb" },
  { Text: "\u010a" },
  { Shape: "SIN;OUTP ON" },
  { Volts: NaN },
])("%j cannot add a command", async (values) => {
  const { supply, fake } = await rig();
  expect((await faultOf(supply.write(values as never))).subcode).toBe("MessageNotSupported");
  expect(fake.commands.filter((command) => !command.endsWith("?"))).toEqual([]);
});

it("never takes a late answer for the next", async () => {
  const { supply, fake } = await rig({ timeout: 300 });
  const asked = fake.commands.length;
  // The answer is held back until the next query has arrived.
  fake.before = (command) =>
    command === "VOLT?" && eventually(() => expect(fake.commands.length).toBeGreaterThan(asked + 1));
  const read = await supply.read({});
  expect([read.Volts, read.Amps, read.Output]).toEqual([undefined, 0.25, false]);
});

it("gives the error queue's text for a query that the instrument does not know", async () => {
  const { supply } = await rig({ timeout: 300, fields: { Ohms: { query: "RES?" }, ...fields } });
  const Status = 'Ohms cannot be read: -113,"Undefined header"';
  await eventually(async () => expect(await supply.get()).toMatchObject({ Connected: true, Amps: 0.25, Status }));
});

it("skips and counts an oversized answer", async () => {
  const { supply, fake } = await rig({ maxAnswerBytes: 256 });
  fake.settings.set("DISP:TEXT", "x".repeat(300));
  expect(await supply.read({})).toEqual(expect.not.objectContaining({ Text: expect.anything() }));
  const Status = expect.stringContaining("longer than 256 bytes");
  await eventually(async () => expect(await supply.get()).toMatchObject({ Status, Statistics: { BadAnswers: 1 } }));
});

it("reads the other forms of numbers and of an empty error queue, and quotes an answer that it cannot read", async () => {
  const { supply, fake } = await rig({ timeout: 300 });
  fake.settings.set("OUTP", "+1.000E+00");
  for (const form of ["#H1f", "#Q37", "#B11111"]) {
    fake.settings.set("VOLT", form);
    await eventually(async () => expect(await supply.read({})).toMatchObject({ Volts: 31, Output: true }));
  }
  for (const form of ["0  No Error", "No error."]) {
    fake.before = (command) => command === "SYST:ERR?" && fake.errors.push(form);
    await eventually(() => supply.write({ Volts: 2 }));
  }
  fake.settings.set("VOLT", "1.5 mV");
  await supply.read({});
  await eventually(async () => expect((await supply.get()).Status).toMatch(/^Volts .* only "1.5 mV"/));
});

it("says what an instrument that it does not recognise has answered", async () => {
  const { supply } = await rig({ timeout: 300, identity: /^Other/ });
  const Status = expect.stringContaining(`only "${IDENTITY}", which does not match the option identity`);
  await eventually(async () => expect(await supply.get()).toMatchObject({ Connected: false, Status }));
});

it("a protocol of the user's own reads, writes and skips noise", async () => {
  let speed = "0";
  const { url } = await serve((socket) =>
    socket.on("data", (bytes) => {
      const [verb, value] = String(bytes).trim().split(" ");
      if (verb === "SPEED" && value !== "13") speed = value!;
      socket.write(verb === "STATUS" ? `booting\r\n${speed}\r\n` : value === "13" ? "NO\r\n" : "OK\r\n");
    }),
  );
  const Stirrer = lineDevice({
    ...{ id: "urn:lab:stirrer", url, timeout: 20_000, pollingInterval: 60_000 },
    fields: { Speed: { type: t.int(), writable: true } },
    read: async (line) => ({ Speed: Number(await line.query("STATUS\r\n", /^\d+$/)) }),
    async write(line, { Speed }) {
      if ((await line.query(`SPEED ${Speed}\r\n`)) !== "OK") throw new Fault("OperationFailed", "It refuses");
    },
  });
  const stirrer = await (await realNode()).create(Stirrer);
  await stirrer.write({ Speed: 300 });
  expect((await faultOf(stirrer.write({ Speed: 13 }))).reason).toBe("It refuses");
  expect([speed, await stirrer.get()]).toMatchObject([
    "300",
    { Speed: 300, Connected: true, Statistics: { BadAnswers: 4 } },
  ]);
});
