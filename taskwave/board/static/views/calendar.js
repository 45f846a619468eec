// Dates on the timeline: today and later days, deadlines, and the spread of the forecast.
// `scale` turns minutes of work into a percentage of the track.

import { h } from "../shared/dom.js";
import { day } from "../shared/words.js";

/** A time such as "Jan 31, 14:10", as a clock in the plan's time zone shows it. */
function clock(iso) {
  return `${day(iso.slice(0, 10))}, ${iso.slice(11, 16)}`;
}

function track(name, label, ...content) {
  return h(`div.lane.${name}`, null, h("span.quiet", null, label), h("div.track", null, content));
}

/** Today, and as many later days as have room. `gap` is the least distance between two labels. */
export function daysLane({ today, days = [] }, scale, gap) {
  let taken = gap * 1.5;
  const spaced = days.filter(({ minutes }) => scale(minutes) >= taken && (taken = scale(minutes) + gap));
  return track(
    "days",
    "Date",
    h("span.today", null, `Today, ${day(today)}`),
    spaced.map((mark) => h("span", { style: `left: ${scale(mark.minutes)}%` }, day(mark.day))),
  );
}

/** When the work is likely to end, in words. With too little history, why that is not known. */
export function likelihood({ outlook }) {
  if (!outlook?.basis) return null;
  const { finish, chance, basis } = outlook;
  return h(
    "p.likelihood",
    null,
    finish && [
      h("span", null, "50% by ", h("b", null, clock(finish.p50))),
      h("span", null, "85% by ", h("b", null, clock(finish.p85))),
    ],
    chance != null && h("span", null, h("b", null, `${Math.round(100 * chance)}%`), " chance to meet the due date"),
    h("span.quiet", null, basis),
  );
}

/** A band from the early runs of the forecast to the late ones. Its dark part is from 50% to 85%. */
export function spreadLane({ outlook }, scale) {
  if (!outlook?.spread) return null;
  const { spread, p50, p85 } = outlook;
  const between = (from, to) => `left: ${scale(from)}%; width: ${scale(to - from)}%`;
  const label = spread.map(({ percent, finish }) => `${percent}% by ${clock(finish)}`).join("\n");
  const style = between(spread[0].minutes, spread.at(-1).minutes);
  return track(
    "spread",
    "Likely end",
    h("span.range", { style, role: "img", "aria-label": label, title: label }),
    h("span.range.likely", { style: between(p50, p85) }),
    h("span.percentile.before", { style: `left: ${scale(p50)}%` }, "50%"),
    h("span.percentile", { style: `left: ${scale(p85)}%` }, "85%"),
  );
}

/** Every deadline on the axis. */
export function deadlinesLane({ deadlines }, scale) {
  if (!deadlines) return null;
  // Those that are missed come last, so that they are drawn on top.
  const ordered = deadlines.toSorted((a, b) => Boolean(a.missed) - Boolean(b.missed));
  return track(
    "deadlines",
    "Deadlines",
    ordered.map((mark) => dueMark(mark, scale)),
  );
}

/** A diamond at a deadline. One that the forecast misses is filled and red. */
export function dueMark({ task, due, minutes, missed }, scale) {
  const label = `${task.title}: due ${day(due)}${missed ? ", which it misses" : ""}`;
  const props = { style: `left: ${scale(minutes)}%`, role: "img", "aria-label": label, title: label };
  return h("span.due-mark", { ...props, class: missed && "missed" });
}
