import type { VNode } from "preact";

/** Strokes on a grid of 16 by 16. */
const ICONS = {
  list: "M5.5 4h8M5.5 8h8M5.5 12h8M2.5 4h.01M2.5 8h.01M2.5 12h.01",
  graph: "M1.5 6h4v4h-4zM10.5 1.5h4v4h-4zM10.5 10.5h4v4h-4zM5.5 7l5-3.5M5.5 9l5 3.5",
  fleet: "M2 2.5h12v4.5H2zM2 9h12v4.5H2zM4.5 4.75h.01M4.5 11.25h.01",
  sliders: "M2 4.5h6M11 4.5h3M2 11.5h3M8 11.5h6M11 2.5v4M5 9.5v4",
  log: "M2 3h12v10H2zM4.5 6l2 2-2 2M8.5 10h3",
  pulse: "M1.5 8h3l2-5 3 10 2-5h3",
  file: "M3.5 1.5h6l3 3v10h-9zM9 1.5V5h3.5M6 8.5h4M6 11h4",
  sequence: "M3.5 2v12M12.5 2v12M3.5 5.5h7M8.5 3.5l2 2-2 2M12.5 10.5h-7M7.5 8.5l-2 2 2 2",
  cube: "M8 1.5l5.75 3.25v6.5L8 14.5l-5.75-3.25v-6.5zM2.25 4.75L8 8l5.75-3.25M8 8v6.5",
  window: "M2 3h12v10H2zM2 6h12M6 6v7",
  search: "M7 2.5a4.5 4.5 0 100 9 4.5 4.5 0 000-9zM10.5 10.5L14 14",
  chevron: "M6 4l4 4-4 4",
  plot: "M2 2v12h12M4.5 10l3-4 2.5 2.5L13.5 4",
  copy: "M5.5 5.5h8v8h-8zM10.5 3.5v-1h-8v8h1",
  check: "M3 8.5l3.5 3.5L13 4.5",
  close: "M4 4l8 8M12 4l-8 8",
  plus: "M8 3v10M3 8h10",
  leave: "M6.5 2.5h-4v11h4M6.5 8h7M11 5.5L13.5 8 11 10.5",
  sun: "M8 5.5a2.5 2.5 0 100 5 2.5 2.5 0 000-5zM8 1.5v1M8 13.5v1M1.5 8h1M13.5 8h1M3.4 3.4l.7.7M11.9 11.9l.7.7M3.4 12.6l.7-.7M11.9 4.1l.7-.7",
  moon: "M13.5 9.5a5.7 5.7 0 11-7-7 4.9 4.9 0 007 7z",
};

export type IconName = keyof typeof ICONS;

export const Icon = ({ name }: { name: IconName }): VNode => (
  <svg class={`icon icon-${name}`} viewBox="0 0 16 16" aria-hidden="true">
    <path d={ICONS[name]} />
  </svg>
);
