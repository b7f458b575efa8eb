/** Launches the services that failed to start again, since a device or a partner that was away may be back. */
import type { Cancellable } from "../ccr/clock.js";
import { messageOf } from "../dss/contract/fault.js";
import { RETRY_MS } from "../dss/instance/lifecycle/supervisor.js";
import type { Runtime } from "../dss/instance/runtime.js";
import type { PartnerEntry, ServicePlan } from "../dss/service/plan.js";

/** Refers to partners by path: the instances first launched from the manifest may be gone, but their paths are stable. */
export function partnersByPath(runtime: Runtime, { partners }: ServicePlan): Map<string, PartnerEntry> {
  const byPath = (entry: PartnerEntry): PartnerEntry => {
    try {
      return "plan" in entry ? { uri: runtime.instanceOf(entry.plan).path } : entry;
    } catch {
      // The partner never had a path, and binding it says why.
      return entry;
    }
  };
  return new Map([...(partners ?? [])].map(([name, entry]) => [name, byPath(entry)]));
}

/** All are launched in one tick, so that a dependant finds its partner starting and waits for it. */
export class StartRetry {
  private timer: Cancellable | undefined = undefined;

  constructor(private readonly runtime: Runtime) {
    runtime.failureListeners.add(() => this.schedule());
    runtime.closeSignal.addEventListener("abort", () => this.timer?.cancel());
  }

  private schedule(): void {
    const { runtime } = this;
    if (this.timer !== undefined || runtime.closing) return;
    if (![...runtime.failedServices.values()].some(({ retry }) => retry !== undefined)) return;
    this.timer = runtime.clock.setTimer(RETRY_MS, () => {
      this.timer = undefined;
      for (const [path, { retry }] of runtime.failedServices) {
        if (retry !== undefined && runtime.registry.at(path) === undefined) this.launch(retry, path);
      }
      this.schedule();
    });
  }

  private launch(plan: ServicePlan, path: string): void {
    const { runtime } = this;
    try {
      const partners = partnersByPath(runtime, plan);
      const { started, log } = runtime.launch({ ...plan, path, partners, resumed: undefined, isRetry: true });
      // The instance records a start that fails.
      started.then(
        () => log.info("It has started, after failing to before."),
        () => {},
      );
    } catch (error) {
      runtime.recordFailure(path, { ...runtime.failedServices.get(path)!, reason: messageOf(error) });
    }
  }
}
