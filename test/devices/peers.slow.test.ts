/** The drivers against programs that others wrote. */
import { execFile, spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import { existsSync, writeFileSync } from "node:fs";
import path from "node:path";
import { promisify } from "node:util";
import { contract, service, t } from "dsshost";
import { DeviceConnection, modbusDevice, scpiDevice } from "dsshost/devices";
import { SerialPort } from "serialport";
import { describe, expect, it, onTestFinished } from "vitest";
import { crc16 } from "../../services/devices/modbus/frames.js";
import { eventually, faultOf, scratchFolder } from "../support.js";
import { IDENTITY, instrument, tcpInstrument, TRACE } from "./fake-instrument.js";
import { realNode, serve } from "./fake-modbus.js";

const PYTHON = "/usr/bin/python3";
const HOW_TO_INSTALL =
  "apt-get install socat mbpoll gcc libmodbus-dev python3-pymodbus python3-serial-asyncio python3-pyvisa-py";
const probe = `command -v socat && command -v mbpoll && command -v gcc && test -e /usr/include/modbus/modbus.h &&
  ${PYTHON} -c "import pymodbus, serial_asyncio, pyvisa_py"`;
const lacksPeers = spawnSync("sh", ["-c", probe]).status !== 0;
if (lacksPeers && process.env.CI === "true") throw new Error(HOW_TO_INSTALL);
if (lacksPeers) console.warn(`The tests with real peers need: ${HOW_TO_INSTALL}`);

const run = async (program: string, ...args: string[]) => (await promisify(execFile)(program, args)).stdout;
const peer = (name: string) => path.join(import.meta.dirname, "peers", name);

function background(program: string, ...args: string[]) {
  const child = spawn(program, args, { stdio: "ignore" });
  const exited = once(child, "exit");
  const kill = async () => void (child.kill("SIGKILL"), await exited);
  onTestFinished(kill);
  return kill;
}

async function serialPair() {
  const ends = ["a", "b"].map((name) => path.join(scratchFolder(), name));
  background("socat", ...ends.map((end) => `pty,raw,echo=0,link=${end}`));
  await eventually(() => expect(ends.every(existsSync)).toBe(true));
  return { far: ends[0]!, near: ends[1]!, url: `serial://${ends[1]}?baud=19200` };
}

async function farPort(far: string) {
  const port = new SerialPort({ path: far, baudRate: 19_200 }).on("error", () => {});
  await once(port, "open");
  onTestFinished(() => new Promise<void>((resolve) => port.close(() => resolve())));
  return port;
}

async function modbusServer(library: string, medium: string) {
  const free = await serve(() => {});
  free.stop();
  const { far, near, url } = medium === "RTU" ? await serialPair() : { far: `${free.port}`, near: "", url: free.url };
  const binary = path.join(scratchFolder(), "server");
  if (library === "libmodbus") await run("gcc", peer("libmodbus-server.c"), "-o", binary, "-lmodbus");
  const start = () =>
    library === "libmodbus" ? background(binary, far) : background(PYTHON, peer("pymodbus-server.py"), far);
  const target = medium === "RTU" ? ["-m", "rtu", "-b", "19200", "-P", "none", near] : ["-p", far, "127.0.0.1"];
  async function mbpoll(options: string) {
    const output = await run("mbpoll", "-1", "-q", "-0", "-o", "5", ...options.split(" "), ...target);
    return [...output.matchAll(/^\[\d+\]:\s+(\S+)/gm)].map((match) => match[1]).join(" ");
  }
  return { url, start, kill: start(), mbpoll };
}

const holding = { table: "holding", writable: true } as const;
const Rig = modbusDevice({
  id: "urn:lab:rig",
  timeout: 1000,
  pollingInterval: 50,
  fields: {
    Float: { ...holding, address: 0, type: "float32" },
    Swapped: { ...holding, address: 2, type: "int32", wordOrder: "low-first" },
    Scaled: { ...holding, address: 4, type: "int16", scale: 0.1 },
    Long: { ...holding, address: 5, type: "int64" },
    Name: { ...holding, address: 9, type: "string", length: 4 },
    Low: { ...holding, address: 11, bit: 0 },
    High: { ...holding, address: 11, bit: 15 },
    Fan: { table: "coil", address: 9, writable: true },
    Door: { table: "discrete", address: 3 },
    Level: { table: "input", address: 7 },
  },
});
const connected = (device: { get(): Promise<{ Connected: boolean }> }, Connected = true) =>
  eventually(async () => expect(await device.get()).toMatchObject({ Connected }));
const numbered = (address: number) =>
  modbusDevice({
    id: `urn:lab:meter${address}`,
    fields: { Level: { table: "input", address }, Set: { ...holding, address } },
  });

describe.skipIf(lacksPeers).each(["pymodbus", "libmodbus"])("%s", (library) => {
  describe.each(["TCP", "RTU"])("over %s", (medium) => {
    it("takes every type and table, as mbpoll confirms, and no write from an outage", async () => {
      const [server, node] = [await modbusServer(library, medium), await realNode()];
      const rig = await node.create(Rig, { state: { Url: server.url } });
      await connected(rig);
      await rig.write({ Scaled: 5 });

      await server.kill();
      await faultOf(rig.write({ Scaled: 6 }));
      await connected(rig, false);
      expect((await faultOf(rig.write({ Scaled: 7 }))).subcode).toBe("DestinationUnreachable");
      server.start();
      await connected(rig);
      expect(await rig.read({})).toMatchObject({ Scaled: 0 });

      const values = {
        Float: 21.5,
        Swapped: -70_000,
        Scaled: -0.2,
        Long: 2n ** 62n + 1n,
        Name: "ab",
        Low: true,
        High: true,
        Fan: true,
      };
      await rig.write(values);
      expect(await rig.read({})).toEqual({ ...values, Door: true, Level: 1007 });
      await rig.drop();
      expect(await server.mbpoll("-r 0 -t 4:float -B")).toBe("21.5");
      expect(await server.mbpoll("-r 2 -t 4:int")).toBe("-70000");
      expect(await server.mbpoll("-r 4 -c 8 -t 4:hex")).toBe("0xFFFE 0x4000 0x0000 0x0000 0x0001 0x6162 0x0000 0x8001");
      expect(await server.mbpoll("-r 8 -c 3 -t 0")).toBe("0 1 0");
    });

    it("gives each of 50 overlapping requests its own value", async () => {
      const [server, node] = [await modbusServer(library, medium), await realNode()];
      await eventually(() => server.mbpoll("-r 0"));
      const state = { Url: server.url, Timeout: 10_000, PollingInterval: 60_000 };
      const addresses = Array.from({ length: 50 }, (_, index) => index);
      const meters = await Promise.all(addresses.map((address) => node.create(numbered(address), { state })));
      for (const meter of meters) await connected(meter);
      await Promise.all(meters.map((meter, address) => meter.write({ Set: 500 + address })));
      const answers = await Promise.all(meters.map((meter) => meter.read({})));
      expect(answers).toEqual(addresses.map((address) => ({ Level: 1000 + address, Set: 500 + address })));
    });
  });
});

describe.skipIf(lacksPeers)("on a serial line", () => {
  it("a late RTU answer is not taken for another register's", async () => {
    const { far, url } = await serialPair();
    const port = await farPort(far);
    let [isLate, held] = [false, [] as Buffer[]];
    port.on("data", (request: Buffer) => {
      const [address, count] = [request[3]!, request[5]!];
      const body = Buffer.of(1, 3, 2 * count, ...Array.from({ length: count }, () => [0, address]).flat());
      held.push(Buffer.of(...body, crc16(body) & 0xff, crc16(body) >> 8));
      if (isLate && address === 20) return void (isLate = false);
      port.write(Buffer.concat(held));
      held = [];
    });
    const fields = { A: { table: "holding", address: 10 }, B: { table: "holding", address: 20 } } as const;
    const device = await (await realNode()).create(modbusDevice({ id: "urn:lab:x", url, pollingInterval: 20, fields }));
    await connected(device);
    const seen = new Set<string>();
    device.subscribe().subscribe(({ body }: any) => seen.add(`${body.A} ${body.B}`));
    isLate = true;
    await eventually(async () => expect((await device.get()).Statistics.BadAnswers).toBeGreaterThan(0));
    expect([...seen]).toEqual(["10 20"]);
  });

  it("an instrument that answers very late is not misread", async () => {
    const { far, url } = await serialPair();
    const fake = instrument();
    fake.attach(await farPort(far));
    const fields = {
      Volts: { query: "VOLT?", set: "VOLT" },
      Text: { query: "DISP:TEXT?", type: "string" },
      Amps: { query: "MEAS:CURR?" },
    } as const;
    const supply = await (
      await realNode()
    ).create(scpiDevice({ id: "urn:lab:x", url, pollingInterval: 20, timeout: 500, fields }));
    await eventually(() => supply.write({ Volts: 12 }));
    const seen = new Set<string>();
    supply
      .subscribe()
      .subscribe(({ body }: any) => seen.add(`${body.Volts ?? 12} ${body.Text ?? ""} ${body.Amps ?? 0.25}`));
    fake.before = async (command) => {
      if (command !== "VOLT?") return;
      fake.before = () => {};
      await connected(supply, false);
    };
    await connected(supply, false);
    await connected(supply);
    expect(await supply.read({})).toEqual({ Volts: 12, Text: "", Amps: 0.25 });
    expect([...seen]).toEqual(["12  0.25"]);
  });
});

it.skipIf(lacksPeers)("pyvisa accepts the fake instrument", async () => {
  const { port } = await tcpInstrument();
  const script = `
import pyvisa
supply = pyvisa.ResourceManager("@py").open_resource("TCPIP::127.0.0.1::${port}::SOCKET", read_termination="\\n", write_termination="\\n", timeout=20000)
supply.write("VOLT 12.5")
supply.write("NONSENSE?")
trace = supply.query_binary_values("TRAC?", datatype="B", container=bytes)
print(supply.query("*IDN?"), supply.query_ascii_values("VOLT?"), trace.hex(), supply.query("SYST:ERR?"))`;
  expect(await run(PYTHON, "-c", script)).toBe(`${IDENTITY} [12.5] ${TRACE.toString("hex")} -113,"Undefined header"\n`);
});

it.skipIf(lacksPeers)("what a service sends to a serial port in its stop arrives", async () => {
  const { far, url } = await serialPair();
  let heard = "";
  (await farPort(far)).on("data", (bytes) => (heard += bytes));
  const connection = new DeviceConnection({
    url,
    timeout: 20_000,
    pollingInterval: 60_000,
    poll: (exchange) => exchange(() => {}),
  });
  const Heater = service(contract({ id: "urn:lab:heater", state: t.struct("Heater", {}) }), {
    async start(self) {
      self.spawn((task) => connection.run(task));
      await connection.tried;
    },
    async stop(self) {
      await connection.command(self, (line) => ["FAN 1\n", "PUMP 0\n", "HEAT 0\n"].forEach((text) => line.send(text)));
      await connection.close();
    },
  });
  await (await (await realNode()).create(Heater)).drop();
  await eventually(() => expect(heard).toBe("FAN 1\nPUMP 0\nHEAT 0\n"));
});

it.skipIf(lacksPeers)("a worker is refused a serial port, whose driver would abort the node", async () => {
  const [{ far, url }, root] = [await serialPair(), scratchFolder()];
  const port = await farPort(far);
  port.on("data", (bytes) => setTimeout(() => port.isOpen && port.write(bytes), 50));
  writeFileSync(
    path.join(root, "echo.ts"),
    `import { contract, service, t } from "dsshost";
    import { DeviceConnection } from "dsshost/devices";
    export default service(contract({ id: "urn:lab:echo", state: t.struct("Echo", {}) }), {
      isolation: "worker",
      async start(self) {
        const poll = (exchange) => exchange((line) => line.query("A\\n"));
        const connection = new DeviceConnection({ url: "${url}", timeout: 5000, pollingInterval: 50, poll });
        self.spawn((task) => connection.run(task));
        await connection.tried;
        console.log(connection.status);
      },
    });`,
  );
  const command = path.join(import.meta.dirname, "../../bin/dsshost.js");
  const options = ["-p", "0", "--root", root, "--for", "500ms", "--services", path.join(root, "echo.ts")];
  expect(await run(process.execPath, command, ...options)).toContain("in a worker thread");
});
