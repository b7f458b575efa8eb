import { OPTIONS, type Service } from "../dss/service/service-types.js";

const savers = new WeakMap<Service, Service>();

/** The same service as a singleton runs it, saving before each answer. */
export function savingOnChange(service: Service): Service {
  if (service[OPTIONS].persist === "onChange") return service;
  const saving = savers.get(service) ?? {
    ...service,
    [OPTIONS]: { ...service[OPTIONS], persist: "onChange" as const },
  };
  savers.set(service, saving);
  return saving;
}
