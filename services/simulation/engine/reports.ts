/** Tells the log and the subscribers what happens in the world, whoever caused it. */
import { savedEntity } from "../world/saving.js";
import type { World } from "../world/world.js";
import type { EngineSelf } from "./simulation.js";

const MAX_REMEMBERED = 1000;

export function report({ hooks }: World, self: EngineSelf): void {
  const warned = new Set<string>();
  hooks.problem.add(({ name: Name, title }, Reason, Severity) => {
    if (Severity === "error") self.log.error(`${title} is not simulated: ${Reason}`);
    else if (!warned.has(Reason)) self.log.warning(`${title}: ${Reason}`);
    if (Severity === "warning" && warned.size < MAX_REMEMBERED) warned.add(Reason);
    self.notify("problem", { Name, Severity, Reason });
  });
  hooks.inserted.add((entity) => {
    if (self.hasSubscribers) self.notify("insertEntity", { Entity: savedEntity(entity), Parent: entity.parent?.name });
  });
  hooks.deleted.add(({ name }) => self.notify("deleteEntity", { Name: name }));
  hooks.broken.add((entity, joint) => self.notify("jointBroken", { Name: entity.name, Joint: joint.name }));
  hooks.contact.add(({ shape, other, points, normal, depth, impulse }, began) => {
    if (!self.hasSubscribers) return;
    self.notify("contact", {
      Name: shape.entity.name,
      Shape: shape.name,
      Other: other.entity.name,
      OtherShape: other.name,
      Stage: began ? "Began" : "Ended",
      Time: shape.entity.world.time,
      Points: points,
      Normal: normal,
      Depth: depth,
      Impulse: impulse,
    });
  });
}
