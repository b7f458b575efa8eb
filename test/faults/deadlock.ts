/** Makes two services wait for each other, on one node or on two, and checks that the wait is named (promise 5). */
import { service, type Fault } from "dsshost";
import { planOf } from "../../runtime/dss/service/plan.js";
import { wayOf } from "./checker.js";
import { Relay } from "./contracts.js";
import type { FaultPlan } from "./scenario.js";
import { originOf, type SimulatedNode, type World } from "./world.js";

const TIMEOUT_MS = 3000;

function launchRelay({ runtime }: SimulatedNode, path: string, other: string): void {
  const relay = service(Relay, {
    handlers: {
      async pass(self, { Hops }) {
        if (Hops > 0) await self.client(Relay, other).pass({ Hops: Hops - 1 }, { timeout: TIMEOUT_MS });
      },
    },
  });
  runtime.launch(planOf(relay, { path })).started.catch(() => {});
}

export async function deadlock(world: World, here: SimulatedNode, fault: FaultPlan): Promise<void> {
  const { journal, scenario } = world;
  const there = fault.variant < 0.4 ? here : world.nodes.get(fault.peer);
  if (!there?.process.isRunning || there.isClosing) return;
  const from = journal.now;
  const [a, b] = ["a", "b"].map((name) => `/relay${scenario.faults.indexOf(fault)}${name}`) as [string, string];
  const uriOf = ({ process }: SimulatedNode, path: string) => (there === here ? path : originOf(process.node) + path);
  launchRelay(here, a, uriOf(there, b));
  launchRelay(there, b, uriOf(here, a));
  await here.process.delay(10);
  const request = here.runtime.client(Relay, a).pass({ Hops: 2 }, { timeout: TIMEOUT_MS });
  const outcome = await request.catch((error: Fault) => error);
  journal.note(`${a} answers: ${outcome?.message}`);
  if (!journal.isCalm(wayOf(here.process.node, there.process.node), from, journal.now)) return;
  if (outcome?.subcode === "Deadlock" && outcome.reason.includes(a) && outcome.reason.includes(b)) return;
  journal.violate(5, "a wait that can never end is named", `${a} answered: ${outcome?.message}`);
}
