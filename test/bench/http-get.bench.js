// GET of a state, by wrk, against a bare fastify route that gives the same JSON. Each server has a process of its own.
import assert from "node:assert/strict";
import { execFileSync, fork, spawnSync } from "node:child_process";
import { once } from "node:events";
import { compare } from "./measure.js";

const STATE = {
  Name: "Rover",
  Enabled: true,
  Interval: 100,
  Pose: { X: 1.25, Y: -3.5, Heading: 0.7853981633974483 },
  Wheels: [
    { Power: 0.5, Ticks: 120_345 },
    { Power: 0.45, Ticks: 118_002 },
  ],
};

const SERVERS = {
  async dsshost() {
    const { contract, createNode, service, t } = await import("dsshost");
    const state = t.struct("RoverState", {
      Name: t.string(),
      Enabled: t.bool(),
      Interval: t.int(),
      Pose: t.struct("Pose", { X: t.double(), Y: t.double(), Heading: t.double() }),
      Wheels: t.list(t.struct("Wheel", { Power: t.double(), Ticks: t.int() })),
    });
    const node = await createNode();
    await node.create(service(contract({ id: "http://example.org/2026/12/rover.html", state }), {}), { state: STATE });
    return (await node.listen({ port: 0 })).url;
  },
  async fastify() {
    const { default: Fastify } = await import("fastify");
    return Fastify()
      .get("/rover", (_, reply) => void reply.send(STATE))
      .listen({ port: 0, host: "127.0.0.1" });
  },
};

async function contender(name) {
  const child = fork(import.meta.filename, [name]);
  const url = `${(await once(child, "message"))[0]}/rover`;
  assert.equal(await (await fetch(url)).text(), JSON.stringify(STATE));
  child.channel.unref();
  child.unref();
  function measure() {
    const output = execFileSync("wrk", ["-t1", "-c64", "-d1s", url], { encoding: "utf8" });
    assert.doesNotMatch(output, /Non-2xx|Socket errors/);
    return Number(/Requests\/sec:\s*([\d.]+)/.exec(output)[1]);
  }
  return [name, measure];
}

if (process.send !== undefined) {
  process.on("disconnect", () => process.exit());
  process.send(await SERVERS[process.argv[2]]());
} else if (spawnSync("wrk", ["--version"]).error !== undefined) {
  console.log("HTTP GET: skipped, since wrk is missing (apt install wrk)");
  if (process.env.CI === "true") process.exitCode = 1;
} else {
  await compare("HTTP GET of a state, 64 connections", await contender("dsshost"), await contender("fastify"), {
    atLeast: 0.9,
  });
}
