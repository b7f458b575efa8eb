import type { VNode } from "preact";
import { useMemo, useRef } from "preact/hooks";
import type { ContractDescription } from "../../../host/describe.js";
import { call } from "../../node/connection.js";
import { readDescription, type Description } from "../../node/description.js";
import { fetchJson } from "../../node/http.js";
import { LiveState } from "../../node/live-state.js";
import { useAction, useAnswer } from "../../node/requests.js";
import { DIAGNOSTICS, inspectionOf, overview, type Inspection, type Problem } from "../../node/services.js";
import { age } from "../../parts/format.js";
import { Failure, Loading, PageHeader } from "../../parts/layout.js";
import { DropButton, Health, ServiceLink } from "../../parts/service-parts.js";
import { useStore } from "../../parts/store.js";
import { Inspector } from "./inspector.js";
import { NotificationFeed, Notifications } from "./notifications.js";
import { Operations } from "./operations.js";
import { OwnView, type ViewFiles } from "./own-view.js";
import { Partners } from "./partners.js";
import { StatePanel } from "./state-panel.js";
import { StyledView } from "./styled-view.js";

/** A module, or the URL of what the node makes with a stylesheet. */
type View = ViewFiles | { readonly Page: string };

interface TabsProps {
  readonly path: string;
  readonly tab: string;
  readonly description: Description;
  readonly view: View | undefined;
  readonly inspection: Inspection | undefined;
}

function Tabs({ path, tab, description, view, inspection }: TabsProps): VNode {
  const heard = useMemo(() => new NotificationFeed(description), []);
  const live = useMemo(() => new LiveState(path, description.state, heard.hear), []);
  const titles = [...(view ? ["View"] : []), "Overview", "Notifications", "Partners", "Diagnostics"];
  const current = titles.find((title) => title.toLowerCase() === tab) ?? titles[0];
  // A view may have its own way to follow a state that is too large to get again and again.
  const hasLeftView = useRef(false);
  hasLeftView.current ||= current !== "View";
  return (
    <>
      <nav class="tabs" aria-label="This service">
        {titles.map((title) => (
          <a href={`#${title.toLowerCase()}`} aria-current={title === current ? "page" : undefined}>
            {title}
          </a>
        ))}
        <a href={`/console/output?service=${encodeURIComponent(inspection?.Service.Path ?? path)}`}>Log</a>
      </nav>
      {current === "View" &&
        view &&
        ("Page" in view ? (
          <StyledView {...{ path, live }} url={view.Page} />
        ) : (
          <OwnView {...{ path, live }} files={view} />
        ))}
      {/* Kept while hidden, so that plots and half-filled forms outlast a look at another tab. */}
      {hasLeftView.current && (
        <div class="columns" hidden={current !== "Overview"}>
          <StatePanel {...{ path, live }} type={description.state} isShown={current === "Overview"} />
          <Operations {...{ path, description }} />
        </div>
      )}
      {current === "Notifications" && <Notifications feed={heard} />}
      {current === "Partners" && (inspection ? <Partners inspection={inspection} /> : <Loading />)}
      {current === "Diagnostics" && (inspection ? <Inspector inspection={inspection} /> : <Loading />)}
    </>
  );
}

function ProblemNotice({ problem }: { problem: Problem | undefined }): VNode | null {
  // The tabs show a service's faults.
  if (problem?.Reason === undefined || problem.Health === "faulting") return null;
  return (
    <p class={`notice ${problem.Health === "starting" ? "warn" : "bad"}`}>
      <strong>
        {problem.Health} for {age(problem.For)}:
      </strong>{" "}
      {problem.Reason}
    </p>
  );
}

/** Why no service runs at the path, if one has failed there. */
function LastFailure({ path }: { path: string }): VNode {
  return <ProblemNotice problem={useStore(overview).value?.problems.find(({ Path }) => Path === path)} />;
}

/** The page of any service. It notices when the service goes, comes back, or comes back as another. */
export function ServicePage({ path, tab }: { path: string; tab: string }): VNode {
  const inspections = useMemo(() => inspectionOf(path), [path]);
  const { value: inspection, error: inspectionError } = useStore(inspections);
  const isGone = (inspectionError as { subcode?: string } | undefined)?.subcode === "UnknownEntry";
  const service = isGone ? undefined : inspection?.Service;
  const dropping = useAction<void>();

  const { value: known, error } = useAnswer(async () => {
    const [described, view] = await Promise.all([
      call<ContractDescription>(DIAGNOSTICS, "describe", { Path: path }),
      fetchJson<View | undefined>(`/.console/view${path}`),
    ]);
    return { description: readDescription(described), view, version: JSON.stringify(described) };
  }, [isGone, inspection?.Service.Contract, inspection?.Service.Restarts]);

  const title = (
    <>
      <span class="path">{path}</span> {service && <Health service={inspection?.Problem ?? service} />}
    </>
  );
  const run = (drop: () => Promise<void>) => dropping.run(() => drop().then(() => inspections.refresh()));
  return (
    <>
      <PageHeader title={title} actions={service?.Path === path && <DropButton service={service} run={run} />}>
        {known?.description.Description && <p>{known.description.Description}</p>}
        <p class="muted">
          {known?.description.Contract}
          {service && service.Path !== path && (
            <>
              , offered by <ServiceLink uri={service.Path} />
            </>
          )}
        </p>
      </PageHeader>
      <Failure error={dropping.error} />
      {isGone ? <LastFailure path={path} /> : <ProblemNotice problem={inspection?.Problem} />}
      {isGone ? (
        <p class="notice warn" role="status">
          No service runs at this path now. This page carries on when one does.{" "}
          <a href="/directory">See all services</a>
        </p>
      ) : known ? (
        <Tabs key={known.version} {...{ path, tab, inspection }} description={known.description} view={known.view} />
      ) : error === undefined ? (
        <Loading />
      ) : (
        <Failure error={error} />
      )}
    </>
  );
}
