/** Relaunches services that failed to start or ran out of restarts, since the reloaded code may fix them. */
import { messageOf } from "../../dss/contract/fault.js";
import type { Instance } from "../../dss/instance/instance.js";
import type { Runtime } from "../../dss/instance/runtime.js";
import type { Log } from "../../dss/service/log.js";
import type { Service } from "../../dss/service/service-types.js";
import { partnersByPath } from "../../host/start-retry.js";

export class FailedServiceRetry {
  private readonly relaunched: Instance[] = [];
  private readonly before: readonly Instance[];

  constructor(
    private readonly runtime: Runtime,
    private readonly newestOf: (service: Service) => Service | undefined,
    private readonly log: Log,
  ) {
    this.before = [...runtime.registry.instances];
  }

  launch(): void {
    const { runtime } = this;
    // A failed service that keeps its path and its code need not wait for its next retry.
    for (const { status, path } of this.before) if (status === "failed") runtime.registry.alert(path);
    const { failedPlans } = runtime.registry.reloadHooks!;
    for (const [path, plan] of failedPlans) {
      if (runtime.registry.at(path) !== undefined) continue;
      failedPlans.delete(path);
      if (!runtime.failedServices.has(path)) continue;
      try {
        const service = this.newestOf(plan.service) ?? plan.service;
        this.relaunched.push(
          runtime.launch({
            ...plan,
            service,
            path,
            partners: partnersByPath(runtime, plan),
            resumed: undefined,
            isRetry: false,
          }),
        );
      } catch (error) {
        this.log.error(messageOf(error));
      }
    }
  }

  /**
   * Returns the services that kept running without a partner that is now back. Each maps to itself, so that a swap
   * restarts it and it subscribes again.
   */
  async usersToRestart(): Promise<Map<Service, Service>> {
    await Promise.allSettled(this.relaunched.map(({ started }) => started));
    const back = this.relaunched.filter(({ isStopping }) => !isStopping);
    if (back.length > 0) this.log.info(`Started again: ${back.map(({ path }) => path).join(", ")}`);
    const paths = back.flatMap(({ ports }) => ports.map(({ path }) => path));
    const users = this.before.filter(
      ({ isStopping, definition, uses }) =>
        !isStopping && !definition.options.permanent && paths.some((path) => uses?.has(path)),
    );
    return new Map(users.map(({ plan }) => [plan.service, plan.service]));
  }
}
