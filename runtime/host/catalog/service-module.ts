import { readFileSync } from "node:fs";
import { isContract, type Contract } from "../../dss/contract/contract.js";
import { isService, type Service } from "../../dss/service/service-types.js";
import { describeLoadFailure } from "./importer.js";

/** A default export, named ones, and the items of lists. */
function valuesIn(exported: unknown): unknown[] {
  const { default: main, ...named } = (exported ?? {}) as Record<string, unknown>;
  // CommonJS may assign a service, or a list of them, to `module.exports`.
  return [...new Set([exported, main, ...Object.values(named)].flat())];
}

/** One file that may export services. It is run once, unless it is being watched. */
export class ServiceModule {
  /** Undefined until it has been loaded, and empty if that failed. */
  services: readonly Service[] | undefined = undefined;
  contracts: readonly Contract[] = [];
  /** All that it exports, by name. */
  exported: object = {};
  /** "file:line: cause". */
  failure: string | undefined = undefined;
  private text: string | undefined = undefined;

  constructor(
    readonly file: string,
    private readonly run: (file: string) => Promise<unknown>,
  ) {}

  /** A failure leaves what an earlier load gave. */
  async load(): Promise<void> {
    try {
      this.exported = (await this.run(this.file)) ?? {};
      const values = valuesIn(this.exported);
      this.services = values.filter(isService);
      this.contracts = values.filter(isContract);
      this.failure = undefined;
    } catch (failure) {
      this.services ??= [];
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
