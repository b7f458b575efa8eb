/**
 * Ends connections at shutdown. Node's own close waits for sockets that browsers open in advance, and cuts off an
 * answer that is written but not yet sent.
 */
import type { Server, ServerResponse } from "node:http";
import type { Socket } from "node:net";
import { Server as TlsServer } from "node:tls";

export class Connections {
  private readonly latestAnswers = new Map<Socket, ServerResponse | undefined>();
  /** Among them are those that never finish their handshake. */
  private readonly underTls = new Set<Socket>();
  private draining = false;

  constructor(server: Server) {
    const isSecure = server instanceof TlsServer;
    if (isSecure) {
      server.on("connection", (socket: Socket) => {
        this.underTls.add(socket);
        socket.once("close", () => this.underTls.delete(socket));
      });
    }
    server.on(isSecure ? "secureConnection" : "connection", (socket: Socket) => {
      if (this.draining) return void socket.destroy();
      this.latestAnswers.set(socket, undefined);
      socket.once("close", () => this.latestAnswers.delete(socket));
    });
    server.on("request", ({ socket }, response) => this.latestAnswers.set(socket, response));
  }

  /** Resolves when all are closed. Answers under way get `graceMs` of real time; a half-sent request gets none. */
  async drain(graceMs: number): Promise<void> {
    this.draining = true;
    const sockets = [...this.latestAnswers.keys()];
    const closed = sockets.map((socket) => new Promise((resolve) => socket.once("close", resolve)));
    for (const [socket, answer] of this.latestAnswers) {
      if (answer === undefined || answer.writableFinished || !answer.req.complete) socket.destroy();
      else {
        if (!answer.headersSent) answer.setHeader("connection", "close");
        answer.once("close", () => socket.destroySoon());
      }
    }
    const deadline = setTimeout(() => sockets.forEach((socket) => socket.destroy()), graceMs);
    await Promise.all(closed);
    clearTimeout(deadline);
    for (const socket of this.underTls) socket.destroy();
  }
}
