import { service } from "dsshost";
import { loadJolt } from "../physics/jolt.js";
import "../robots/stock.js";
import { savedFamily } from "../world/saving.js";
import { World } from "../world/world.js";
import { SimulationEngine } from "./contract.js";
import { handlers } from "./handlers.js";
import { meshLibraryOf } from "./mesh-folders.js";
import { report } from "./reports.js";
import { checkSettings, Simulation } from "./simulation.js";

/** The implementation of `SimulationEngine`, which runs at /simulationengine. */
export const simulationEngine = service(SimulationEngine, {
  path: "/simulationengine",
  view: new URL("../engine.view.js", import.meta.url),
  initialState: { file: "store/SimulationEngineState.xml", optional: true },
  // A scene is where a run begins, so stopping must not write the end of the run over it.
  persist: "manual",
  locals: () => new Simulation(),
  async start(self) {
    const { state, files, locals } = self;
    checkSettings(state);
    const world = (locals.world = new World(await self.io(loadJolt()), meshLibraryOf(files.state, files.root)));
    report(world, self);
    locals.apply(self);
    world.add({ specs: state.SerializedEntities.splice(0), lenient: true, isTrusted: files.state !== undefined });
  },
  stop: ({ locals }) => locals.world.close(),
  snapshot({ state, locals: { world } }, name) {
    if (name === undefined) return { ...state, SerializedEntities: world.save() };
    const entity = world.find(name);
    return { ...state, SerializedEntities: entity ? savedFamily(entity) : [] };
  },
  keyOf({ op, body }) {
    if (op === "insertEntity") return body.Entity.State.Name;
    return op !== "gap" && "Name" in body ? body.Name : undefined;
  },
  handlers,
});
