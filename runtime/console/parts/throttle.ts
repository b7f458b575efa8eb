/** Keeps the page's work independent of how fast the node talks. */

export interface Throttle {
  /** Requests a run. Runs never overlap and have a pause between them, however often they are requested. */
  ask(): void;
  stop(): void;
}

/** The first run is at once, and the last always comes after the last `ask`. `run` handles its own failures. */
export function throttle(pauseMs: number, run: () => unknown): Throttle {
  let phase: "idle" | "busy" | "wanted" | "stopped" = "idle";

  async function start(): Promise<void> {
    phase = "busy";
    try {
      await run();
    } finally {
      setTimeout(resume, pauseMs);
    }
  }
  function resume(): void {
    if (phase === "wanted") void start();
    else if (phase === "busy") phase = "idle";
  }
  return {
    ask() {
      if (phase === "idle") void start();
      else if (phase === "busy") phase = "wanted";
    },
    stop: () => void (phase = "stopped"),
  };
}

/** Adds to a list that keeps only its newest `limit` items. */
export function keepNewest<T>(items: T[], item: T, limit: number): void {
  if (items.push(item) > limit) items.shift();
}
