/** How a service appears on any page. */
import type { VNode } from "preact";
import { drop, type ServiceHealth, type ServiceRow } from "../node/services.js";
import { useRole } from "../node/session.js";
import { serviceHref } from "../pages.js";
import { ConfirmButton } from "./buttons.js";
import { count, rate } from "./format.js";
import { Badge, type Tone } from "./layout.js";
import type { Column } from "./table.js";

const TONES: Record<ServiceHealth["Health"], Tone> = {
  ok: "good",
  starting: "plain",
  stopping: "plain",
  restarting: "warn",
  faulting: "warn",
  unsaved: "bad",
  blocked: "bad",
  failed: "bad",
};

export const toneOf = ({ Health }: Pick<ServiceHealth, "Health">): Tone => TONES[Health];

export const Health = ({ service }: { service: Pick<ServiceHealth, "Health"> }): VNode => (
  <Badge tone={toneOf(service)}>{service.Health}</Badge>
);

/** A link to a path of this node or to a page of another. Any other address is plain text. */
export function ServiceLink({ uri, tab }: { uri: string; tab?: string }): VNode {
  if (!/^(\/[^/\\]|https?:\/\/)/.test(uri)) return <code>{uri}</code>;
  return (
    <a class="path" href={tab ? `${uri}#${tab}` : serviceHref(uri)}>
      {uri}
    </a>
  );
}

/** Nothing for a service that refuses Drop, or for a user who may not. */
export function DropButton({
  service,
  run,
}: {
  service: ServiceHealth;
  run: (work: () => Promise<void>) => void;
}): VNode | null {
  if (useRole(service.Path) !== "operator" || service.Permanent) return null;
  return (
    <ConfirmButton
      action="Drop"
      subject={service.Path}
      consequence="It finishes the requests that it has accepted, and stops. Services that it created stop with it."
      onConfirm={() => run(() => drop(service.Path))}
    />
  );
}

export const healthColumn: Column<ServiceRow> = {
  title: "Health",
  cell: (row) => <Health service={row} />,
  order: (row) => Object.keys(TONES).indexOf(row.Health),
};

export const rateColumn: Column<ServiceRow> = {
  title: "Msg/s",
  class: "number",
  cell: (row) => (row.rate ? rate(row.rate) : <span class="muted">{row.rate ?? "–"}</span>),
  order: (row) => row.rate ?? 0,
};

/** A column of counts, in which zeros recede. */
export const countColumn = <Row,>(title: string, of: (row: Row) => number, kind = ""): Column<Row> => ({
  title,
  class: `number ${kind}`,
  cell: (row) => <span class={of(row) === 0 ? "muted" : undefined}>{count(of(row))}</span>,
  order: of,
});
