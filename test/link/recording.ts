/** A conversation as an earlier release held it. The files are never rewritten: a new version gets a new one. */
import { readFileSync } from "node:fs";
import type { Connection } from "dsshost/client";
import { expect } from "vitest";
import { parseDateTime } from "../../runtime/data/date-time.js";
import { faultOf } from "../support.js";
import { Probe } from "./services/probe.js";

export interface Line {
  readonly from: "caller" | "callee";
  readonly bytes: Buffer;
}

export const readRecording = (name: string): Line[] =>
  [...readFileSync(new URL(`../fixtures/${name}`, import.meta.url), "utf8").matchAll(/^(caller|callee) (\w+)/gm)].map(
    ([, from, hex]) => ({ from: from as Line["from"], bytes: Buffer.from(hex!, "hex") }),
  );

/** What the caller of that conversation did, and what it must hear. */
export async function converse(connection: Connection) {
  const probe = connection.client(Probe, "/far");
  const values = {
    Int: -40_000,
    Longs: [1n, -(2n ** 63n)],
    Doubles: [NaN, -Infinity, -0, 0.1, 300],
    Texts: ["", "é🤖", "half \ud83e"],
    Dates: [new Date(-1), parseDateTime("2012-03-08T10:15:00.1234567-08:00")],
    Bytes: Uint8Array.of(0, 255),
    Mode: "On",
    Maybe: true,
    Step: 7,
  };
  expect(await probe.echo(values)).toStrictEqual(values);
  expect(await probe.headers({}, { headers: { a: "b" }, timeout: Infinity })).toEqual({ Text: '{"a":"b"}' });
  expect((await faultOf(probe.fail({ Subcode: "UnknownEntry" }))).toJSON()).toEqual({
    code: "Sender",
    subcode: "UnknownEntry",
    reason: "As you wished",
  });

  const changes = probe.subscribe({ operations: ["add"], count: 1, buffer: 8 })[Symbol.asyncIterator]();
  expect((await changes.next()).value).toEqual({ op: "replace", seq: 0, body: { Count: 0, Trail: [] } });
  expect(await connection.call("/far", "add", { By: 2 })).toEqual({ Count: 2 });
  expect((await changes.next()).value).toEqual({ op: "add", seq: 1, body: { By: 2 } });
  expect((await changes.next()).done).toBe(true);
  const left = probe.subscribe()[Symbol.asyncIterator]();
  await left.next();
  await left.return();

  const giveUp = new AbortController();
  const held = faultOf(probe.share({ Name: "a" }, { signal: giveUp.signal }));
  giveUp.abort();
  expect((await held).subcode).toBe("OperationCancelled");
  expect(await probe.get()).toEqual({ Count: 2, Trail: [] });
  await connection.close();
}
