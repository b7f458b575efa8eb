/** The brick over a real socket and a real serial driver. */
import { spawn, spawnSync } from "node:child_process";
import { existsSync } from "node:fs";
import path from "node:path";
import { createNode } from "dsshost";
import { SerialPort } from "serialport";
import { expect, onTestFinished, test, vi } from "vitest";
import firmataBrick from "../../services/hardware/firmata/brick.js";
import { eventually, faultOf, scratchFolder } from "../support.js";
import { slowClock, unoOnTcp } from "./arduino.js";

const HOW_TO_INSTALL = "Install socat (apt-get install socat), which makes a serial port for the emulated board.";
const noSocat = spawnSync("socat", ["-V"]).error !== undefined;
if (noSocat && process.env.CI === "true") throw new Error(HOW_TO_INSTALL);
if (noSocat) console.warn(`Skipping the serial port test. ${HOW_TO_INSTALL}`);

async function brickAt(Connection: { SerialPort: string } | { Host: string; TcpPort: number }) {
  const node = await createNode({ root: scratchFolder(), log: { stream: false }, clock: slowClock(2) });
  onTestFinished(() => node.close());
  const Pins = [{ HardwareIdentifier: 1, Pin: "13", Mode: "Output", Function: "LED" } as const];
  return node.create(firmataBrick, { state: { Connection, Pins } });
}

test.skipIf(noSocat)("a serial port that is unplugged is opened again when it is back", async () => {
  const { uno, port } = await unoOnTcp();
  const device = path.join(scratchFolder(), "ttyUno");
  async function plugIn() {
    const socat = spawn("socat", [`PTY,link=${device},rawer`, `TCP:127.0.0.1:${port},nodelay`], { stdio: "ignore" });
    onTestFinished(() => void socat.kill());
    await eventually(() => expect(existsSync(device)).toBe(true));
    return socat;
  }
  const socat = await plugIn();
  const brick = await brickAt({ SerialPort: device });
  await brick.setLEDs({ LEDs: 1 });
  await eventually(() => expect(uno.duty(13)).toBe(1));

  socat.kill();
  await eventually(async () => expect((await brick.get()).Connected || existsSync(device)).toBe(false));
  await plugIn();
  await eventually(async () =>
    expect(await brick.get()).toMatchObject({ Connected: true, CommsStats: { Reconnections: 1 } }),
  );
  await brick.setLEDs({ LEDs: 0 });
  await eventually(() => expect(uno.duty(13)).toBe(0));
});

test("a serial port that is missing is answered with those that exist", async () => {
  const ports = ["/dev/ttyUSB1", "/dev/ttyACM3"].map((path) => ({ path }));
  const list = vi.spyOn(SerialPort, "list").mockResolvedValue(ports as Awaited<ReturnType<typeof SerialPort.list>>);
  onTestFinished(() => list.mockRestore());
  const device = path.join(scratchFolder(), "ttyNone");
  const brick = await brickAt({ SerialPort: device });
  const why = `Cannot open ${device}: No such file or directory. The ports that exist: /dev/ttyACM3, /dev/ttyUSB1.`;
  expect(await brick.get()).toMatchObject({ Connected: false, LinkState: why });
  expect((await faultOf(brick.setLEDs({ LEDs: 1 }))).reason).toContain(why);
});

test("a TCP connection that is closed says so", async () => {
  const { port, hangUp } = await unoOnTcp();
  const brick = await brickAt({ Host: "127.0.0.1", TcpPort: port });
  expect((await brick.get()).Connected).toBe(true);
  hangUp();
  await eventually(async () =>
    expect(await brick.get()).toMatchObject({
      Connected: false,
      LinkState: expect.stringContaining(`127.0.0.1:${port}`),
    }),
  );
});
