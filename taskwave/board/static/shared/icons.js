// Icons on a grid of 16. Each status has its own shape, so that colour is not the only difference.

import { h } from "./dom.js";

const RING = "M8 2a6 6 0 1 0 0 12A6 6 0 0 0 8 2z";
const DISC = "M8 1.2a6.8 6.8 0 1 0 0 13.6A6.8 6.8 0 0 0 8 1.2z";

// Each part is a line, a dashed line, a fill, a faint fill, or a line cut out of a fill.
const SHAPES = {
  waiting: { dashed: RING },
  ready: { line: RING, fill: "M6.5 5.2 11 8l-4.5 2.8z" },
  active: { line: RING, fill: "M8 4a4 4 0 0 1 0 8z" },
  review: { fill: DISC, cut: "M3.9 8q4.1-5 8.2 0-4.1 5-8.2 0zM8 8h.01" },
  needs_input: { fill: DISC, cut: "M6.1 6.3a1.9 1.9 0 1 1 2.9 1.6c-.6.4-1 .7-1 1.3M8 11.5h.01" },
  paused: { line: `${RING}M6.5 6v4M9.5 6v4` },
  failed: { fill: DISC, cut: "M8 4.7v4M8 11.3h.01" },
  stranded: { dashed: RING, line: "M5.7 8h4.6" },
  done: { fill: DISC, cut: "m5.2 8.2 2 2 3.7-4.2" },
  skipped: { line: `${RING}M5.6 5.8 7.8 8l-2.2 2.2M8.6 5.8 10.8 8l-2.2 2.2` },
  cancelled: { line: `${RING}m-2 4 4 4m0-4-4 4` },
  edited: { line: "m3 13 .6-3 7-7L13 5.4l-7 7zM9 4.6 11.4 7" },
  logo: { line: "M1.5 6c2.2-3 4.3-3 6.5-.5s4.3 2.5 6.5-.5M1.5 11c2.2-3 4.3-3 6.5-.5s4.3 2.5 6.5-.5" },
  search: { line: "M7 2.5a4.5 4.5 0 1 0 0 9 4.5 4.5 0 0 0 0-9zm3.4 7.9L14 14" },
  graph: { line: "M6 2h4v3.5H6zM2 10.5h4V14H2zM10 10.5h4V14h-4zM8 5.5V8M4 10.5V8h8v2.5" },
  kanban: { line: "M3 3v10M8 3v5M13 3v8" },
  timeline: { line: "M2 4h6M5 8h7M9 12h5" },
  sprint: { line: "M2.5 2.5v11h11M5 4.5l2.5 3.5 2-.5 3.5 3.5" },
  activity: { line: "M1.5 8h3l2-5 3 10 2-5h3" },
  theme: { line: RING, fill: "M8 2a6 6 0 0 0 0 12z" },
  keys: { line: "M2 4h12v8H2zM5.5 9.5h5M5 6.7h.01M8 6.7h.01M11 6.7h.01" },
  menu: { line: "M2.5 4h11M2.5 8h11M2.5 12h11" },
  close: { line: "m4 4 8 8m0-8-8 8" },
  unfold: { line: "m4.5 6.5 3.5 3.5 3.5-3.5" },
  fold: { line: "M4.5 9.5 8 6l3.5 3.5" },
  next: { line: "M6.5 4.5 10 8l-3.5 3.5" },
  list: { line: "M6 4h7.5M6 8h7.5M6 12h7.5M2.7 4h.01M2.7 8h.01M2.7 12h.01" },
  filter: { line: "M2.5 4h11M4.5 8h7M6.5 12h3" },
  plus: { line: "M8 3.5v9M3.5 8h9" },
  tick: { line: "m3.8 8.4 2.9 2.9 5.5-6.3" },
  link: { line: "M8 2.5v11M4.5 10 8 13.5l3.5-3.5" },
  outside: { line: "M9.5 3H13v3.5M13 3 8 8M11.5 9.5V13H3V4.5h3.5" },
  due: { line: "M2.8 4h10.4v9H2.8zM2.8 7h10.4M5.5 2.5v2M10.5 2.5v2" },
  estimate: { line: `${RING}M8 5v3.2l2 1.3` },
  tags: { line: "M2.5 2.5h5l6 6-5 5-6-6zM5.5 5.5h.01" },
  assignee: { line: "M8 2.8a2.4 2.4 0 1 0 0 4.8 2.4 2.4 0 0 0 0-4.8zM3.2 13.2c.6-4.2 9-4.2 9.6 0" },
  critical: {
    fill: "M4 2h8a2 2 0 0 1 2 2v8a2 2 0 0 1-2 2H4a2 2 0 0 1-2-2V4a2 2 0 0 1 2-2z",
    cut: "M8 4.8v3.7M8 11.2h.01",
  },
  high: { fill: "M2 9h3v4.5H2zM6.5 6h3v7.5h-3zM11 2.5h3v11h-3z" },
  medium: { fill: "M2 9h3v4.5H2zM6.5 6h3v7.5h-3z", faint: "M11 2.5h3v11h-3z" },
  low: { fill: "M2 9h3v4.5H2z", faint: "M6.5 6h3v7.5h-3zM11 2.5h3v11h-3z" },
  workflows: { line: "M2 2.5h5v4H2zM9 9.5h5v4H9zM4.5 6.5v5H9" },
  join: { line: "M3.5 2.5C3.5 7 8 6 8 9.5c0-3.5 4.5-2.5 4.5-7M8 9.5v4M5.7 11.4 8 13.7l2.3-2.3" },
  bell: { line: "M3 11.5h10l-1.2-2V6.3a3.8 3.8 0 0 0-7.6 0v3.2zM6.8 13.7h2.4" },
  bin: { line: "M3 4.5h10M6.3 4.5v-2h3.4v2M4.3 4.5l.6 9h6.2l.6-9" },
  expand: { line: "M9.5 2.5h4v4M6.5 13.5h-4v-4M13.5 2.5 9 7M2.5 13.5 7 9" },
};

/** The icon called `name`, as an SVG element. */
export function icon(name) {
  const parts = Object.entries(SHAPES[name] ?? SHAPES.logo).map(([kind, d]) => h(`path.${kind}`, { d }));
  return h("svg.icon", { viewBox: "0 0 16 16", "aria-hidden": true }, parts);
}
