import type { Call } from "../../dss/call/call.js";

/** The entry ids of unanswered calls. Most are answered before the next comes, and those never enter the `Map`. */
export class CallIds {
  private newest: Call | undefined = undefined;
  private newestId = 0;
  private readonly older = new Map<Call, number>();

  set(call: Call, id: number): void {
    if (this.newest !== undefined && this.newest !== call) this.older.set(this.newest, this.newestId);
    this.newest = call;
    this.newestId = id;
  }

  get(call: Call): number | undefined {
    return call === this.newest ? this.newestId : this.older.get(call);
  }

  delete(call: Call): void {
    if (call === this.newest) this.newest = undefined;
    if (this.older.size > 0) this.older.delete(call);
  }
}
