import type { Entity } from "./entity.js";

/** A world's entities by name and as a tree. If a bad scene has two with one name, the first is found. */
export class EntityIndex {
  readonly all = new Set<Entity>();
  /** Incremented whenever an entity is added, removed or changes its appearance. */
  version = 0;
  private readonly named = new Map<string, Entity>();

  get roots(): Entity[] {
    return [...this.all].filter(({ parent }) => parent === undefined).sort((a, b) => a.rank - b.rank);
  }

  find(name: string): Entity | undefined {
    return this.named.get(name);
  }

  /** Suggests a similar name for one that was not found, as a suffix for an error message. */
  hint(name: string): string {
    const plain = (text: string): string => text.normalize("NFKC").trim().toLowerCase();
    const wanted = plain(name);
    const alike = [...this.named.keys()].find((each) => plain(each) === wanted);
    return alike === undefined ? "" : `; "${alike}" differs in letter case, a space or how an accent is written`;
  }

  add(entity: Entity): void {
    this.all.add(entity);
    entity.parent?.own.children.add(entity);
    if (!this.named.has(entity.name)) this.named.set(entity.name, entity);
    entity.version = ++this.version;
  }

  delete(entity: Entity): void {
    this.all.delete(entity);
    entity.parent?.own.children.delete(entity);
    if (this.named.get(entity.name) === entity) this.named.delete(entity.name);
    this.version++;
  }
}
