import type { VNode } from "preact";
import { useState } from "preact/hooks";

/** A live value that the user can hold still to read, and the button for that. */
export function usePause<T>(live: T): [shown: T, button: VNode] {
  const [held, setHeld] = useState<{ value: T } | undefined>(undefined);
  const button = (
    <button type="button" class={held && "primary"} onClick={() => setHeld(held ? undefined : { value: live })}>
      {held ? "Resume" : "Pause"}
    </button>
  );
  return [held ? held.value : live, button];
}
