import type { VNode } from "preact";
import { useId, useState } from "preact/hooks";
import { call } from "../../node/connection.js";
import type { Description } from "../../node/description.js";
import { useAction } from "../../node/requests.js";
import { overview, pathOf, portsOf, type ServiceRow } from "../../node/services.js";
import { Failure } from "../../parts/layout.js";
import { ServiceLink } from "../../parts/service-parts.js";

export const CONSTRUCTOR = "/constructor";
const MAX_SUGGESTED = 100;

export const WITHOUT_A_NAME: Record<string, string> = {
  UseExisting: "any that runs",
  UseExistingOrCreate: "any that runs, or a new one",
  CreateAlways: "a new one",
  UsePartnerListEntry: "a path or URL",
};

interface AddressProps {
  readonly label: string;
  readonly placeholder: string | undefined;
  readonly isRequired?: boolean;
  readonly suggestions?: readonly string[];
  readonly onChange: (address: string) => void;
}

function Address({ label, placeholder, isRequired, suggestions = [], onChange }: AddressProps): VNode {
  const id = useId();
  return (
    <div class="field">
      <label for={id}>{label}</label>
      <input
        {...{ id, placeholder }}
        type="text"
        required={isRequired}
        list={`${id}-list`}
        spellcheck={false}
        onInput={(event) => onChange(event.currentTarget.value.trim())}
      />
      <datalist id={`${id}-list`}>
        {suggestions.slice(0, MAX_SUGGESTED).map((value) => (
          <option value={value} />
        ))}
      </datalist>
    </div>
  );
}

export function StartForm({
  description,
  services,
}: {
  description: Description;
  services: readonly ServiceRow[];
}): VNode {
  const { Contract, Path, Multiple, Partners } = description;
  const [path, setPath] = useState("");
  const [partners, setPartners] = useState<Record<string, string>>({});
  const starting = useAction<{ Service: string }>();
  const ports = services.flatMap(portsOf);

  function start(event: Event): void {
    event.preventDefault();
    if (starting.phase === "busy") return;
    const PartnerList = Object.entries(partners).flatMap(([Name, Service]) => (Service ? { Name, Service } : []));
    const request = { Contract, PartnerList, ...(path && { Service: path }) };
    starting.run(() => call<{ Service: string }>(CONSTRUCTOR, "create", request).finally(() => overview.refresh()));
  }
  return (
    <form class="stack tight" onSubmit={start}>
      <h3>Start one</h3>
      <div class="fields">
        <Address label="Path" placeholder={Multiple ? `${Path}/…` : Path} onChange={setPath} />
        {Partners.map(({ Name, Contract, Policy, Optional }) => (
          <Address
            label={Name}
            placeholder={WITHOUT_A_NAME[Policy] + (Optional ? " (optional)" : "")}
            isRequired={Policy === "UsePartnerListEntry" && !Optional}
            suggestions={ports.filter((port) => port.Contract === Contract).map((port) => port.Path)}
            onChange={(address) => setPartners({ ...partners, [Name]: address })}
          />
        ))}
      </div>
      <div class="row">
        <button class="primary" aria-busy={starting.phase === "busy"}>
          Start
        </button>
        <span role="status">
          {starting.value && (
            <>
              Started <ServiceLink uri={pathOf(starting.value.Service)} />
            </>
          )}
        </span>
      </div>
      <Failure error={starting.error} />
    </form>
  );
}
