import { readFileSync } from "node:fs";
import { isService, type Service } from "../../dss/service-types.js";
import { describeLoadFailure } from "./importer.js";

/** A default export, named ones, or lists of services. */
function servicesIn(exported: unknown): Service[] {
  const { default: main, ...named } = (exported ?? {}) as Record<string, unknown>;
  return [...new Set([main, ...Object.values(named)].flat().filter(isService))];
}

/** One file that may export services. It is run at most once. */
export class ServiceModule {
  /** Undefined until it has been loaded, and empty if that failed. */
  services: readonly Service[] | undefined = undefined;
  /** "file:line: cause". */
  failure: string | undefined = undefined;
  private text: string | undefined = undefined;

  constructor(
    readonly file: string,
    private readonly run: (file: string) => Promise<unknown>,
  ) {}

  async load(): Promise<void> {
    try {
      this.services = servicesIn(await this.run(this.file));
    } catch (failure) {
      this.services = [];
      this.failure = describeLoadFailure(this.file, failure);
    }
  }

  serviceFor(contractId: string): Service | undefined {
    return this.services?.find(({ contract }) => contract.id === contractId);
  }

  /** A guess that saves loading the others. It may be wrong either way. */
  mentions(contractId: string): boolean {
    try {
      return (this.text ??= readFileSync(this.file, "utf8")).includes(contractId);
    } catch {
      // Loading it says why.
      return false;
    }
  }
}
