/** A peer written from docs/link-protocol.md alone, with another MessagePack library and none of the node's code. */
import { once } from "node:events";
import net from "node:net";
import { Packr } from "msgpackr";
import { expect, onTestFinished } from "vitest";
import { WebSocket } from "ws";
import { eventually } from "../support.js";
import { portOf } from "./support.js";

export const [HELLO, WELCOME, BYE, PING, PONG, ROUTE, REQUEST, RESPONSE, FAULT, CANCEL] = Array(10).keys();
export const [SUBSCRIBE, NOTIFY, CREDIT, UNSUBSCRIBE, END] = [10, 11, 12, 13, 14];

export const packr = new Packr({ useRecords: false, encodeUndefinedAsNil: true });

export function lengthPrefix(length: number) {
  const bytes = Buffer.alloc(4);
  bytes.writeUInt32BE(length);
  return bytes;
}

export const framed = (bytes: Uint8Array) => Buffer.concat([lengthPrefix(bytes.length), bytes]);
export const frames = (...all: unknown[]) => Buffer.concat(all.map((frame) => framed(packr.pack(frame))));
export const hello = (version: unknown = 1) => [HELLO, "dsshost.link", version, {}];
export const welcome = (version = 1) => [WELCOME, "dsshost.link", version, {}];

/** Gives a function to pour bytes into, which passes on each whole frame. */
export function cutter(take: (frame: any[]) => void) {
  let held = Buffer.alloc(0);
  return (bytes: Uint8Array) => {
    held = Buffer.concat([held, bytes]);
    for (let end; held.length >= 4 && held.length >= (end = 4 + held.readUInt32BE()); held = held.subarray(end)) {
      take(packr.unpack(held.subarray(4, end)));
    }
  };
}

/** Connects to a node's TCP or HTTP URL, and says nothing by itself. */
export async function rawPeer(url: string) {
  const heard: any[][] = [];
  const pour = cutter((frame) => heard.push(frame));
  const socket = url.startsWith("http")
    ? new WebSocket(url, "dsshost.link").on("message", pour)
    : net.connect(portOf(url), "127.0.0.1").on("data", pour);
  const closed = new Promise((resolve) => socket.on("error", () => {}).on("close", resolve));
  const isTcp = socket instanceof net.Socket;
  onTestFinished(() => void (isTcp ? socket.destroy() : socket.terminate()));
  await once(socket, isTcp ? "connect" : "open");
  const write = (bytes: Uint8Array | string) => void (isTcp ? socket.write(bytes) : socket.send(bytes));
  const ofKind = (kind: number) => heard.filter((frame) => frame[0] === kind);
  return {
    socket,
    heard,
    closed,
    write,
    ofKind,
    send: (...all: unknown[]) => write(frames(...all)),
    end: () => void (isTcp ? socket.end() : socket.close()),
    /** Waits until that many frames of the kind have come. */
    async awaits(kind: number, count = 1) {
      await eventually(() => expect(ofKind(kind).length).toBeGreaterThanOrEqual(count));
      return ofKind(kind);
    },
  };
}
