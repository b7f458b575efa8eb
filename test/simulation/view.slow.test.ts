import { readFileSync, rmSync, writeFileSync } from "node:fs";
import path from "node:path";
import { Drive } from "dsshost/contracts";
import { entity, robot, sensor, shape, SimulatedDrive, SimulatedLaser, SimulationEngine } from "dsshost/simulation";
import type { BrowserContextOptions } from "playwright-core";
import { describe, expect, test } from "vitest";
import { Wander } from "../../services/robotics/wander.js";
import { noChromium, useBrowser } from "../console/browser.js";
import { SECURITY } from "../console/support.js";
import { network } from "../robotics/network.js";
import { eventually, testNode } from "../support.js";
import { at, ground, testWorld } from "./support.js";

const open = useBrowser();

const RED = { DiffuseColor: { X: 1, Y: 0, Z: 0, W: 1 } };
const GREEN = { DiffuseColor: { X: 0, Y: 1, Z: 0, W: 1 } };
const crate = (name: string, X = 0, Z = 0) =>
  entity({ name, mass: 1, pose: at(X, 0.4, Z), shapes: [shape.box(0.8, 0.8, 0.8, RED)] });

/** Drawing in software is slow, so only the tests of the picture have WebGL, and in a small window. */
async function visit(url: string, { draws = false, ...options }: BrowserContextOptions & { draws?: boolean } = {}) {
  const page = await open(`${url}/.session`, { viewport: { width: 480, height: 700 }, ...options });
  await page.addInitScript(
    draws
      ? { path: path.join(import.meta.dirname, "page-probes.js") }
      : "HTMLCanvasElement.prototype.getContext = () => null",
  );
  const probe = (expression: string) => page.evaluate<any>(`probes.${expression}`);
  return Object.assign(page, {
    probe,
    find: (color: string) => probe(`find("${color}")`),
    share: async (color: string) => (await probe(`find("${color}")`)).share as number,
    button: (name: string) => page.getByRole("button", { name, exact: true }),
    row: (name: string) => page.getByRole("option").filter({ has: page.getByText(name, { exact: true }) }),
  });
}

async function viewOf(node: { listen(options: { port: 0 }): Promise<{ url: string }> }, draws = false) {
  const { url } = await node.listen({ port: 0 });
  const page = await visit(url, { draws });
  await page.goto(`${url}/simulationengine`);
  await page.getByRole("option", { name: "Ground" }).waitFor();
  return page;
}

describe.skipIf(noChromium)("the engine's view", { timeout: 120_000 }, () => {
  test("from the front page a newcomer takes the robot over from wander, and it stops when the page falls silent", async () => {
    const { node, clock } = await testNode();
    await clock.runUntil(node.load(path.join(import.meta.dirname, "../../manifests/room.manifest.xml")));
    const [drive, wander] = [await node.find(Drive), await node.find(Wander)];
    const power = async () => {
      const { LeftWheel, RightWheel } = await drive.get();
      return [LeftWheel, RightWheel].map(({ MotorState }) => MotorState.CurrentPower);
    };
    const link = await network((await node.listen({ port: 0 })).url);
    const page = await visit(link.url);
    const fetched: string[] = [];
    page.on("request", (request) => fetched.push(request.url()));
    await page.goto(link.url);
    const way = page.getByRole("link", { name: "Open the simulation" });
    await way.waitFor();
    expect(fetched.join()).not.toContain("engine.view");
    await way.click();
    await page.getByText("This browser offers no WebGL 2").waitFor();
    await page.getByText("or the arrows").waitFor();
    expect(fetched.join()).toContain("engine.view");
    expect((await wander.get()).Running).toBe(true);

    await page.keyboard.down("w");
    await eventually(async () => expect(await power()).toEqual([0.5, 0.5]));
    await clock.advance(300);
    expect([(await wander.get()).Running, await power()]).toEqual([false, [0.5, 0.5]]);
    await page.keyboard.up("w");
    await eventually(async () => expect(await power()).toEqual([0, 0]));

    await drive.enableDrive({ Enable: false });
    await page.keyboard.down("ArrowLeft");
    await eventually(async () => expect(await power()).toEqual([-0.18, 0.18]));
    link.goSilent();
    await clock.advance(450);
    await eventually(async () => expect((await clock.advance(100), await power())).toEqual([0, 0]));
  });

  test("of two robots it drives the selected one, also by the stick, and lets go when another is chosen", async () => {
    const robots = ["One", "Two"].map((name, X) => robot.pioneer3dx({ name, pose: at(2 * X) }));
    const { node } = await testWorld([ground(), ...robots]);
    const page = await viewOf(node);
    const drives = await Promise.all(["One", "Two"].map((entity) => node.create(SimulatedDrive, { entity })));
    const power = () => Promise.all(drives.map(async (each) => (await each.get()).LeftWheel.MotorState.CurrentPower));
    await page.getByText("Select a robot to drive it.").waitFor();

    await page.row("Two").click();
    await page.getByText("or the arrows").waitFor();
    await page.keyboard.down("ArrowDown");
    await eventually(async () => expect(await power()).toEqual([0, -0.5]));
    await page.row("One").click();
    await eventually(async () => expect(await power()).toEqual([0, 0]));
    await page.keyboard.up("ArrowDown");

    await page.getByRole("img", { name: "Stick" }).hover({ position: { x: 46, y: 8 } });
    await page.mouse.down();
    await eventually(async () => expect(await power()).toEqual([0.5, 0]));
    await page.close({ runBeforeUnload: true });
    await eventually(async () => expect(await power()).toEqual([0, 0]));
  });

  test("it pauses, steps, scales time, moves an entity by the keyboard and saves the scene", async () => {
    const { node, engine, world, clock, root, find } = await testWorld([ground(), crate("Crate")]);
    const page = await viewOf(node);
    await page.button("Pause").click();
    await page.getByText("Paused").waitFor();
    await clock.advance(100);
    await page.button("Step").click();
    await eventually(async () => expect(await page.getByRole("timer").textContent()).toBe("0.01 s"));
    await page.keyboard.press(".");
    await eventually(() => expect(world.time).toBeCloseTo(0.02));
    await page.getByLabel("Time scale").selectOption("5");
    await page.button("Run").press("Space");
    await eventually(async () => expect(await engine.get()).toMatchObject({ Pause: false, TimeScale: 5 }));
    await engine.configure({ TimeScale: 3 });
    await eventually(async () => expect(await page.getByLabel("Time scale").inputValue()).toBe("3"));

    await page.getByRole("listbox").press("ArrowDown");
    await page.keyboard.press("ArrowDown");
    await page.getByRole("heading", { name: "Crate" }).waitFor();
    await page.getByLabel("X", { exact: true }).fill("-2.25");
    await page.getByLabel("Heading").fill("90");
    await page.keyboard.press("Enter");
    await eventually(() => expect(find("Crate").pose.Position.X).toBeCloseTo(-2.25));
    expect(find("Crate").pose).toMatchObject({
      Position: { Y: expect.closeTo(0.4) },
      Orientation: { Y: expect.closeTo(Math.SQRT1_2) },
    });

    await page.button("Save scene").click();
    await page.button("Save").click();
    await page.getByText("Saved to").waitFor();
    const file = path.join(root, "store/SimulationEngineState.xml");
    expect(readFileSync(file, "utf8")).toContain(">-2.25<");

    // Another world, whose version may well be the same.
    await engine.drop();
    rmSync(file);
    const next = await node.create(SimulationEngine, {
      state: { SerializedEntities: [...ground(), ...crate("Other")] },
    });
    await next.step({ Steps: 10 });
    await page.row("Other").waitFor();
    expect(await page.getByRole("listbox").getByRole("option").allTextContents()).toEqual(["Ground", "Other"]);
  });

  test("a viewer on a phone sees entities and their errors as text, and no control that changes anything", async () => {
    const name = `<img src=x onerror=alert(1)>${"long".repeat(30)}`;
    const SerializedEntities = [
      ...robot.pioneer3dx({ name: "Robot" }),
      ...entity({ name, shapes: [shape.sphere(-1)] }),
    ];
    const { node, root } = await testNode();
    const engine = await node.create(SimulationEngine, { state: { SerializedEntities } });
    const drive = await node.create(SimulatedDrive, { entity: "Robot" });
    const security = path.join(root, "security.xml");
    writeFileSync(security, SECURITY);
    const { url } = await node.listen({ port: 0, security });
    const extraHTTPHeaders = { authorization: "Bearer a-token-for-the-visitor" };
    const page = await visit(url, { viewport: { width: 360, height: 700 }, extraHTTPHeaders });
    await page.goto(`${url}/simulationengine`);

    await page.row("Robot").getByText("robot", { exact: true }).click();
    await page.getByRole("region", { name: "Selected entity" }).getByText("0.000").first().waitFor();
    expect(await page.locator(".simulation :is(input[type=number], select, .stick, .hint)").count()).toBe(0);
    for (const key of ["p", ".", "w"]) await page.keyboard.press(key);
    await page.button("1 problem").click();
    await eventually(async () => expect(await page.getByRole("option").allTextContents()).toEqual([`${name}error`]));
    await page.row(name).click();
    expect(await page.locator(".entity-details .notice").textContent()).toContain("Radius");
    expect(await page.locator(".simulation button").count()).toBe(2);
    expect(await page.locator(".simulation :is(img, [role=alert])").count()).toBe(0);
    expect(await page.evaluate("document.documentElement.scrollWidth")).toBe(360);
    expect([(await engine.get()).Pause, (await drive.get()).DriveState]).toEqual([false, "Stopped"]);
  });

  test("it draws the world with shadows, contacts and laser hits, picks, drags and follows, in both themes", async () => {
    const ball = entity({ name: "Ball", pose: at(-1.5, 0.5), shapes: [shape.sphere(0.5, GREEN)] });
    const laser = sensor.laser({ name: "Laser", pose: at(-1.5, 0.5, 1.5) });
    const camera = { CameraPosition: { Y: 3, Z: 4 }, CameraLookAt: {} };
    const { node, engine, find, clock } = await testWorld([ground(), ball, laser], camera);
    const page = await viewOf(node, true);
    await eventually(async () => expect(await page.share("green")).toBeGreaterThan(0.01));
    expect((await page.find("green")).across).toBeLessThan(0.35);
    const shaded = await page.share("shade");
    await page.button("Shadows").click();
    await eventually(async () => expect(await page.share("shade")).toBeLessThan(shaded / 2));

    expect(await page.share("red")).toBe(0);
    await node.create(SimulatedLaser, { entity: "Laser" });
    await eventually(async () => expect(await page.share("red")).toBeGreaterThan(0));
    await page.button("Laser").click();
    await eventually(async () => expect(await page.share("red")).toBe(0));

    await engine.insertEntities({ Entities: crate("Crate") });
    await page.button("Contacts").click();
    const jog = () => engine.applyImpulse({ Name: "Crate", Impulse: { Y: -0.01 } }).then(() => clock.advance(10));
    await eventually(async () => expect(await jog().then(() => page.share("magenta"))).toBeGreaterThan(0));

    const { x, y } = await page.find("red");
    await page.mouse.click(x, y);
    await page.getByRole("heading", { name: "Crate" }).waitFor();
    await page.mouse.down();
    await page.mouse.move(x + 100, y, { steps: 2 });
    await page.mouse.up();
    await eventually(async () => expect(Math.abs((await page.find("red")).x - x - 100)).toBeLessThan(10));
    expect(find("Crate").pose.Position).toMatchObject({ Y: expect.closeTo(0.4, 1), Z: expect.closeTo(0, 1) });
    expect(find("Crate").pose.Position.X).toBeGreaterThan(1);

    // A wall between the camera and what it follows is left out.
    await engine.insertEntities({
      Entities: entity({ name: "Wall", pose: at(30, 5, 1), shapes: [shape.box(9, 9, 0.1)] }),
    });
    await page.keyboard.press("f");
    await engine.setPose({ Name: "Crate", Pose: at(30, 0.4) });
    await eventually(async () => expect(await page.share("green")).toBe(0));
    await eventually(async () => expect((await page.find("red")).across).toBeCloseTo(0.5, 1));

    expect(await page.share("dark")).toBeLessThan(0.1);
    await page.emulateMedia({ colorScheme: "dark" });
    await eventually(async () => expect(await page.share("dark")).toBeGreaterThan(0.5));
  });

  test("500 boxes take one call, a still world none, and the GPU is given back what has gone", async () => {
    const { node, engine } = await testWorld([ground(), crate("First")]);
    const page = await viewOf(node, true);
    await page.button("Shadows").click();
    const corners = [{}, { X: 1 }, { Y: 1 }, { Z: 1 }];
    const pile = (count: number) =>
      entity({
        name: "Pile",
        shapes: [shape.hull(corners), shape.capsule(0.1, count / 100), shape.sphere(0.2)],
        children: Array.from({ length: count }, (_, n) => crate(`Box ${n}`, n % 25, -Math.floor(n / 25))),
      });
    const shows = (instances: number) => eventually(async () => expect(await page.probe("instances")).toBe(instances));
    async function heldAfter(count: number) {
      await engine.insertEntities({ Entities: pile(count) });
      await shows(count + 4);
      expect(await page.probe("calls")).toBeLessThanOrEqual(6);
      const atMost = await page.probe("held()");
      await engine.deleteEntity({ Name: "Pile" });
      await shows(1);
      expect(await page.probe("held()")).toBeLessThan(atMost);
      return page.probe("held()");
    }
    expect(await heldAfter(499)).toBe(await heldAfter(20));

    const pictures = await page.probe("pictures");
    await page.evaluate("(async () => { for (let n = 0; n < 10; n++) await new Promise(requestAnimationFrame) })()");
    expect(await page.probe("pictures")).toBe(pictures);

    await page.evaluate(`void (probes.loser = probes.context.getExtension("WEBGL_lose_context")).loseContext()`);
    await page.getByText("Waiting for it").waitFor();
    await page.probe("loser.restoreContext()");
    await eventually(async () => expect(await page.share("red")).toBeGreaterThan(0.01));

    await page.getByRole("link", { name: "Partners" }).click();
    await eventually(async () => expect(await page.probe("context.isContextLost()")).toBe(true));
  });
});
