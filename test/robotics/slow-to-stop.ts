import { contract, partner, service, t, type Client, type Contract } from "dsshost";
import type { testNode } from "../support.js";

/** Starts a dependant of `target` that holds up its shutdown for 300 ms, and then runs `last`. */
export function slowToStop<Target extends Contract>(
  node: Awaited<ReturnType<typeof testNode>>["node"],
  kind: Target,
  target: { readonly uri: string },
  last: (target: Client<Target>) => unknown = () => {},
) {
  const Slow = contract({ id: "http://example.org/2026/12/slow.html", state: t.struct("SlowState", {}) });
  const slow = service(Slow, {
    partners: { Target: partner(kind, "UsePartnerListEntry") },
    async stop(self) {
      await self.sleep(300);
      await last(self.partners.Target as Client<Target>);
    },
  });
  return node.create(slow, { partners: { Target: target } });
}
