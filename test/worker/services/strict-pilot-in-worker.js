import { service } from "dsshost";
import { Pilot, pilotOptions } from "./pilot.js";

export default service(Pilot, { ...pilotOptions, isolation: "worker", lockTimeout: 400 });
