// Mixed load on three nodes: A's pilot is crashed and dropped, B is frozen, and C is killed. Argument: minutes.
import { fork } from "node:child_process";
import { once } from "node:events";
import { mkdirSync, mkdtempSync, rmSync } from "node:fs";
import { createServer } from "node:net";
import { tmpdir } from "node:os";
import path from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { report } from "../bench/measure.js";
import { checkEffects, monotonicMs, readLog, routesInUse } from "./effects.js";

const minutes = Number(process.argv[2] ?? 10);
if (!(minutes >= 2)) throw new Error("Give the minutes to run, 2 or more");
const folder = mkdtempSync(path.join(tmpdir(), "dsshost-soak-"));
const running = new Map();
process.on("exit", () => {
  for (const child of running.values()) child.kill("SIGKILL");
  rmSync(folder, { recursive: true, force: true, maxRetries: 5 });
});
process.on("SIGINT", () => process.exit(1));

/** A member must come back where it was, so its ports are chosen beforehand. */
async function planMembers(names) {
  const servers = Array.from({ length: names.length * 2 }, () => createServer().listen(0, "127.0.0.1"));
  await Promise.all(servers.map((server) => once(server, "listening")));
  const hosts = servers.map((server) => `127.0.0.1:${server.address().port}`);
  await Promise.all(servers.map((server) => once(server.close(), "close")));
  return names.map((name) => ({ name, url: `http://${hosts.pop()}`, tcpUrl: `dssp.tcp://${hosts.pop()}` }));
}
const members = await planMembers(["A", "B", "C"]);

/** Twice the time after which any request must have faulted. */
const answerOf = async (child) => (await once(child, "message", { signal: AbortSignal.timeout(60_000) }))[0];

async function start(name) {
  const at = members.findIndex((member) => member.name === name);
  const [me, ...others] = [...members.slice(at), ...members.slice(0, at)];
  const root = path.join(folder, name);
  mkdirSync(root, { recursive: true });
  const settings = JSON.stringify({ me, others, root });
  const child = fork(path.join(import.meta.dirname, "member.js"), [settings], { execArgv: ["--expose-gc"] });
  child.on("exit", (code, signal) => {
    if (signal !== "SIGKILL") throw new Error(`Node ${name} ended with ${code ?? signal}`);
  });
  running.set(name, child);
  await answerOf(child);
}

function ask(name, message = "books") {
  running.get(name).send(message);
  return answerOf(running.get(name));
}

async function freeze(name, ms) {
  running.get(name).kill("SIGSTOP");
  await sleep(ms);
  running.get(name).kill("SIGCONT");
}

const booksOfTheKilled = [];
async function killAndRestart(name) {
  booksOfTheKilled.push(await ask(name));
  running.get(name).kill("SIGKILL");
  await once(running.get(name), "exit");
  await sleep(1000);
  await start(name);
}

const effectLog = () => members.flatMap(({ name }) => readLog(path.join(folder, name)));
/** Each pilot has its own actuator, and two routes to each of the others. */
const ROUTES = members.length * (2 * members.length - 1);

/** Returns what is still wrong after the longest time that a retry may take, or nothing as soon as all is well. */
async function awaitHealth() {
  for (const began = monotonicMs(); ;) {
    const since = monotonicMs();
    await sleep(2000);
    const { size } = routesInUse(effectLog(), since);
    const problems = size === ROUTES ? [] : [`Only ${size} of ${ROUTES} routes carry commands`];
    for (const { name, url } of members) {
      const answer = await fetch(`${url}/healthz`);
      const text = await answer.text();
      if (!answer.ok || JSON.parse(text).status !== "ok") problems.push(`${name}: ${text}`);
    }
    if (problems.length === 0 || since - began > 20_000) return problems;
  }
}

const megabytes = (bytes) => bytes / 2 ** 20;
const samples = { A: [], B: [] };
await Promise.all(members.map(({ name }) => start(name)));
for (const end = Date.now() + minutes * 60_000; Date.now() < end;) {
  await sleep(4000);
  await ask("A", "crash");
  await killAndRestart("C");
  await sleep(4000);
  // The long freeze outlasts the heartbeat, so links break. The short one only builds up backlogs.
  await freeze("B", booksOfTheKilled.length % 2 === 0 ? 6000 : 1000);
  if (booksOfTheKilled.length % 3 === 0) await ask("A", "drop");
  await sleep(4000);
  for (const name of ["A", "B"]) samples[name].push(await ask(name));
  const held = (name) =>
    ["heapUsed", "arrayBuffers", "rss"].map((of) => megabytes(samples[name].at(-1)[of]).toFixed(1));
  console.log(`Heap, buffers and resident MB: A ${held("A").join(", ")}; B ${held("B").join(", ")}`);
}

const problems = await awaitHealth();
const final = await Promise.all(members.map(({ name }) => ask(name, "stop")));
const all = [...final, ...booksOfTheKilled];
const sum = (list, of) => list.reduce((total, item) => total + (of(item) ?? 0), 0);
const count = (value) => value.toLocaleString("en");

const faults = [...new Set(all.flatMap(({ faults }) => Object.keys(faults)))];
console.log(`${minutes} minutes, ${booksOfTheKilled.length} kills and as many freezes`);
console.log(`Faults: ${faults.map((subcode) => `${subcode} ${count(sum(all, (b) => b.faults[subcode]))}`).join(", ")}`);
const unanswered = sum(final, ({ sent, settled }) => sent - settled);
report("Unanswered", `${unanswered} of ${count(sum(final, (b) => b.sent))} requests`, unanswered, { atMost: 0 });
const slowest = Math.max(...all.map(({ slowestMs }) => slowestMs)) / 1000;
report("Slowest answer", `${slowest.toFixed(1)} s`, slowest, { atMost: 30 });
const gaps = sum(all, (b) => b.gaps);
report("Gaps told", `${count(gaps)} in ${count(sum(all, (b) => b.notifications))} notifications`, gaps, { atLeast: 1 });
const wrong = all.flatMap((books) => books.wrong);
report("Wrong outcomes", [wrong.length, ...new Set(wrong)].join("\n  "), wrong.length, { atMost: 0 });

const { effects, endings, ...violations } = checkEffects(effectLog());
report("Effects", count(effects), effects, { atLeast: 1 });
report("Pilots ended in order", count(endings), endings, { atLeast: members.length + 1 });
for (const [name, list] of Object.entries({
  "Late effects": violations.late,
  "Effects of an ended pilot": violations.afterEnd,
  "Doubled effects": violations.doubled,
})) {
  const examples = list.slice(0, 3).map((effect) => JSON.stringify(effect));
  report(name, [count(list.length), ...examples].join("\n  "), list.length, { atMost: 0 });
}
report("Problems after the faults", [problems.length, ...problems].join("\n  "), problems.length, { atMost: 0 });

// Only the survivors send to C, so its books are whole.
const [sent, acknowledged] = ["sent", "acknowledged"].map((of) => sum(final, (b) => b.increments.C?.[of]));
const { count: kept } = await ask("C");
report("Increments that C kept", count(kept), kept, { atLeast: acknowledged, atMost: sent });

// Backlogs come and go, so a leak shows in the floor.
for (const [name, list] of Object.entries(samples)) {
  const third = Math.floor(list.length / 3);
  for (const [of, atMost] of Object.entries({ heapUsed: 1.1, rss: 1.2 })) {
    const floor = (part) => megabytes(Math.min(...part.map((sample) => sample[of])));
    const [middle, last] = [floor(list.slice(third, -third)), floor(list.slice(-third))];
    const text = `${middle.toFixed(1)} MB in the middle third, ${last.toFixed(1)} MB in the last`;
    report(`${name}'s least ${of}`, text, last / middle, { atMost });
  }
  // Buffers are nearly all backlog, so they are judged once the subscribers have left.
  await ask(name);
  const left = megabytes((await ask(name)).arrayBuffers);
  report(`${name}'s buffers at rest`, `${left.toFixed(1)} MB`, left, { atMost: 4 });
}
process.exit();
