import { service } from "dsshost";
import { Probe, probeOptions } from "./probe.js";

export default service(Probe, { ...probeOptions, isolation: "worker" });
