import { service } from "dsshost";
import { Oven, ovenOptions } from "./oven.js";

export default service(Oven, { ...ovenOptions, isolation: "worker" });
