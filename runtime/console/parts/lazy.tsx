import type { ComponentType, FunctionComponent } from "preact";
import { useAnswer } from "../node/requests.js";
import { Failure, Loading } from "./layout.js";

/** A component whose code is fetched when it is first drawn. */
export function lazy<Props extends object>(
  load: () => Promise<{ default: ComponentType<Props> }>,
): FunctionComponent<Props> {
  let Loaded: ComponentType<Props> | undefined;
  return (props) => {
    const { error } = useAnswer(async () => (Loaded ??= (await load()).default), []);
    if (Loaded !== undefined) return <Loaded {...props} />;
    if (error === undefined) return <Loading />;
    return <Failure error={new Error("This part of the console could not be fetched. Reload the page.")} />;
  };
}
