/** Follows the world by asking for one frame at a time, so a hidden or slow page costs the node little. */
import type { Engine, Entity, Frame } from "./types.js";

const FRAME_MS = 33;
const RETRY_MS = 500;

const sleep = (ms: number): Promise<void> => new Promise((resolve) => setTimeout(resolve, ms));
/** Resolves at the next animation frame, so it waits while the tab is hidden. */
const nextPaint = (): Promise<number> => new Promise(requestAnimationFrame);

export class Feed {
  /** By name, each before its descendants. It is a new map after every change. */
  entities: ReadonlyMap<string, Entity> = new Map();
  frame: Frame | undefined;
  /** Why the last request failed. */
  problem = "";
  wantsContacts = false;
  private version: number | undefined;

  constructor(private readonly engine: Engine) {}

  async follow(signal: AbortSignal, onChange: () => void): Promise<void> {
    while (!signal.aborted) {
      const spaced = sleep(FRAME_MS);
      try {
        await this.read(signal);
        this.problem = "";
      } catch (error) {
        // The next response may come from another process, whose versions and ids are unrelated.
        this.version = undefined;
        this.problem = (error as Error).message;
      }
      if (!signal.aborted) onChange();
      await Promise.all([this.problem === "" ? spaced : sleep(RETRY_MS), nextPaint()]);
    }
  }

  /** The entity, then its ancestors. */
  ancestryOf(name: string | undefined): Entity[] {
    const line: Entity[] = [];
    for (let each = this.find(name); each && !line.includes(each); each = this.find(each.Parent)) line.push(each);
    return line;
  }

  /** The entity and its descendants. */
  familyOf(name: string | undefined): Entity[] {
    const family = new Map<string | undefined, Entity>();
    for (const each of this.entities.values()) {
      if (each.Name === name || family.has(each.Parent)) family.set(each.Name, each);
    }
    return [...family.values()];
  }

  find(name: string | undefined): Entity | undefined {
    return name === undefined ? undefined : this.entities.get(name);
  }

  private async read(signal: AbortSignal): Promise<void> {
    const frame = await this.engine.queryFrame({ Contacts: this.wantsContacts }, { signal });
    const hasRestarted = frame.World !== this.frame?.World;
    if (hasRestarted || frame.Version !== this.version) {
      const Since = hasRestarted ? 0 : (this.version ?? 0);
      const { Version, Ids, Entities } = await this.engine.queryGeometry({ Since }, { signal });
      const byId = new Map([...this.entities.values(), ...Entities].map((each) => [each.Id, each]));
      this.entities = new Map(Ids.flatMap((id) => byId.get(id) ?? []).map((each) => [each.Name, each]));
      this.version = this.entities.size === Ids.length || Since === 0 ? Version : undefined;
    }
    this.frame = frame;
  }
}
