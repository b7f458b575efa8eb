import { call } from "../node/connection.js";
import { useAnswer } from "../node/requests.js";
import { PAGES, type Page } from "../pages.js";

/** The pages that have something to show on this node. */
export function useMenu(): readonly Page[] {
  const { value, error } = useAnswer(() => call<{ Contract: string }>("/fleet", "lookup"), []);
  const isInFleet = error === undefined && value?.Contract === "urn:dsshost:2026/12/fleet";
  return PAGES.filter(({ at }) => isInFleet || at !== "/directory#fleet");
}
