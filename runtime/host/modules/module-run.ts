/** One run of a module's top level, which others may wait for. */
import type { Loaded } from "./interop.js";

export class ModuleRun implements Loaded {
  private running: Promise<void> | undefined = undefined;
  /** The runs that this one's imports wait for. */
  private readonly awaited = new Set<ModuleRun>();

  constructor(
    readonly module: NodeJS.Module,
    readonly isCommonJs: boolean,
    readonly compilesToCommonJs: boolean,
  ) {}

  get exports(): unknown {
    return this.module.exports as unknown;
  }

  /** Throws what a synchronous module throws. */
  begin(evaluate: () => Promise<void> | undefined, onEnd: (succeeded: boolean) => void): void {
    const end = (succeeded: boolean): void => onEnd((this.module.loaded = succeeded));
    try {
      this.running = evaluate();
    } catch (error) {
      end(false);
      throw error;
    }
    if (this.running === undefined) return end(true);
    this.running.then(
      () => end(true),
      () => end(false),
    );
  }

  /** Resolves when the module has run, or at once if the importer closes a circle of imports. */
  async awaitedBy(importer: ModuleRun | undefined): Promise<void> {
    if (importer !== undefined && this.waitsFor(importer)) return;
    importer?.awaited.add(this);
    try {
      await this.running;
    } finally {
      importer?.awaited.delete(this);
    }
  }

  private waitsFor(other: ModuleRun): boolean {
    const reached = new Set<ModuleRun>([this]);
    for (const run of reached) for (const next of run.awaited) reached.add(next);
    return reached.has(other);
  }
}
