/** Finds which entities are robots: those with a service that offers the generic drive contract. */
import { Directory, type Connection } from "dsshost/client";
import { Drive } from "dsshost/contracts";
import type { Entity } from "./types.js";

const RETRY_MS = 500;

const pathOf = (uri: string): string => uri.replace(/^[^/]*\/\/[^/]*/, "");

export class Drives {
  /** The path of each robot's drive, by the entity's name. It is a new map after every search. */
  paths: ReadonlyMap<string, string> = new Map();
  private searched = { bindings: "", retryAt: 0 };

  constructor(private readonly connection: Connection) {}

  /** Asks the directory only if the entities' services have changed. */
  async search(entities: Iterable<Entity>): Promise<void> {
    const served = [...entities].filter(({ Services }) => Services.length > 0);
    const bindings = JSON.stringify(served.map(({ Name, Services }) => [Name, Services]));
    if (bindings === this.searched.bindings && performance.now() < this.searched.retryAt) return;
    const searched = (this.searched = { bindings, retryAt: performance.now() + RETRY_MS });
    const { RecordList } = await this.connection.client(Directory, "/directory").get();
    const started = new Set(RecordList.map(({ Service }) => pathOf(Service)));
    const drives = RecordList.filter(({ Contract }) => Contract === Drive.id).map(({ Service }) => pathOf(Service));
    this.paths = new Map(
      served.flatMap(({ Name, Services }) => {
        // A contract that a service offers has a path one segment below the service's.
        const drive = drives.find((path) => Services.includes(path) || Services.includes(path.replace(/\/[^/]*$/, "")));
        return drive === undefined ? [] : [[Name, drive] as const];
      }),
    );
    // A service binds to its entity before it enters the directory.
    if (served.every(({ Services }) => Services.every((path) => started.has(path)))) searched.retryAt = Infinity;
  }
}
