/* global document */
import { percent } from "./percent.view.js";

export default function mount(element, { connection, path, role, onState }) {
  const power = element.appendChild(document.createElement("output"));
  power.className = "fan-power";
  onState((state) => (power.textContent = percent(state.Power)));
  if (role === "operator") {
    const button = element.appendChild(document.createElement("button"));
    button.textContent = "Full power";
    button.onclick = () => connection.call(path, "setPower", { Power: 1 });
  }
  return () => (document.body.dataset.fanView = "unmounted");
}
