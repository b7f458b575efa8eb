import type { VNode } from "preact";
import { useState } from "preact/hooks";
import type { StateOf } from "../../../dss/contract/client-types.js";
import type { ContractDescription } from "../../../host/describe.js";
import type { ContractDirectory } from "../../../node/system/contract-directory.js";
import { call } from "../../node/connection.js";
import { readDescription } from "../../node/description.js";
import { useAction, useAnswer } from "../../node/requests.js";
import type { ServiceRow } from "../../node/services.js";
import { useRole } from "../../node/session.js";
import { contractName } from "../../parts/format.js";
import { Icon } from "../../parts/icon.js";
import { Badge, Failure, Loading } from "../../parts/layout.js";
import { DropButton, Health, ServiceLink } from "../../parts/service-parts.js";
import { useMore } from "../../parts/table.js";
import { Documentation } from "./documentation.js";
import { CONSTRUCTOR, StartForm } from "./start-form.js";

interface Props {
  readonly installed: StateOf<typeof ContractDirectory>["Contracts"][number];
  readonly services: readonly ServiceRow[];
}

function Instances({ running }: { running: readonly ServiceRow[] }): VNode {
  const dropping = useAction<void>();
  const [shown, more] = useMore(running.length, 10);
  return (
    <>
      {running.slice(0, shown).map((service) => (
        <div key={service.Path} class="row">
          <span class="grow">
            <ServiceLink uri={service.Path} />
          </span>
          <Health service={service} />
          <DropButton service={service} run={dropping.run} />
        </div>
      ))}
      {more}
      {running.length === 0 && <p class="muted">Not running.</p>}
      <Failure error={dropping.error} />
    </>
  );
}

function Details({ installed: { Contract, Origin, Module }, services }: Props): VNode {
  const describe = () => call<ContractDescription>("/contractdirectory", "describe", { Contract });
  const { value: description, error } = useAnswer(() => describe().then(readDescription), [Contract]);
  const mayStart = useRole(CONSTRUCTOR) === "operator" && Origin !== "system";
  if (description === undefined) return error === undefined ? <Loading /> : <Failure error={error} />;
  return (
    <div class="columns padded">
      <Documentation description={description} module={Module} />
      <div class="stack tight">
        <h3>Instances</h3>
        <Instances running={services.filter((service) => service.Contract === Contract)} />
        {mayStart && <StartForm {...{ description, services }} />}
      </div>
    </div>
  );
}

/** One line, which opens on the contract's documentation, its instances and a form to start another. */
export function InstalledContract(props: Props): VNode {
  const { Contract, Description, Origin } = props.installed;
  const [isOpen, setOpen] = useState(false);
  const running = props.services.filter((service) => service.Contract === Contract).length;
  return (
    <details class="entry" aria-label={contractName(Contract)} onToggle={(event) => setOpen(event.currentTarget.open)}>
      <summary>
        <Icon name="chevron" />
        <strong>{contractName(Contract)}</strong>
        <span class="muted clipped grow when-closed">{Description}</span>
        {running > 0 && <Badge tone="good">{running} running</Badge>}
        <span class="chip wide">{Origin}</span>
      </summary>
      {isOpen && <Details {...props} />}
    </details>
  );
}
