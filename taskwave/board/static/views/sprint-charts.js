// A sprint's burndown, and the velocity. Lines are drawn in percent and stretch with the page. Text does not stretch.

import { h } from "../shared/dom.js";
import { day, figure } from "../shared/words.js";

const MOST_DOTS = 32;

function legend(entries) {
  const item = ([name, label]) => h("span", null, h("i", { class: name }), label);
  return h("p.chart-legend", null, entries.filter(Boolean).map(item));
}

/** What remained at the start, and after each day, beside an even pace. */
export function burndown({ shown, burndown: days }) {
  const start = { ideal: shown.committed, remaining: shown.phase === "planning" ? null : shown.committed };
  const points = [start, ...days];
  const top = Math.max(...points.flatMap((each) => [each.ideal, each.remaining ?? 0, each.added ?? 0])) || 1;
  const [x, y] = [(n) => (100 * n) / days.length, (amount) => 100 - (100 * amount) / top];
  const known = points.filter((each) => each.remaining != null);
  const line = (name, list) =>
    h("polyline", { class: name, points: list.map((each, n) => `${x(n)},${y(each[name] ?? 0)}`).join(" ") });
  const dot = (each, n) =>
    n > 0 &&
    (days.length <= MOST_DOTS || n === known.length - 1) &&
    h("span.dot", {
      style: `left: ${x(n)}%; top: ${y(each.remaining)}%`,
      title: `${day(each.day)}: ${figure(each.remaining)} remaining`,
    });
  const latest = known.at(-1);
  const label = latest?.day
    ? `On ${day(latest.day)}, ${latest.remaining} ${shown.unit} remain. At an even pace it would be ${latest.ideal}.`
    : "The sprint has not started.";
  return [
    h(
      "div.plot",
      { role: "img", "aria-label": label },
      [top, top / 2, 0].map((amount) => h("span.level", { style: `top: ${y(amount)}%` }, figure(+amount.toFixed(1)))),
      h(
        "svg",
        { viewBox: "0 0 100 100", preserveAspectRatio: "none" },
        line("ideal", points),
        shown.added && line("added", known),
        line("remaining", known),
      ),
      known.map(dot),
    ),
    h("p.plot-days", null, h("span", null, day(days[0].day)), h("span", null, day(days.at(-1).day))),
    legend([["remaining", "Remaining"], ["ideal", "Even pace"], shown.added && ["added", "Added later"]]),
  ];
}

/** What each sprint that has ended committed to, and what it got done. */
export function velocity({ past, velocity: { average, unit, basis } }) {
  if (!past) return h("p.quiet", null, basis);
  const top = Math.max(...past.flatMap((each) => [each.committed, each.done])) || 1;
  const column = (name, amount) => h("span", { class: name, style: `height: ${(100 * amount) / top}%` });
  const pair = ({ id, committed, done }) => {
    const label = `${id}: ${figure(done)} ${unit} done, of ${figure(committed)} committed`;
    return h(
      "div.pair",
      { key: id, role: "img", "aria-label": label, title: label },
      h("div", null, column("committed", committed), column("achieved", done)),
      h("b", null, figure(done)),
      h("span.name", null, id),
    );
  };
  return [
    h("p", null, h("b", null, `${figure(average)} ${unit}`), " a sprint. ", h("span.quiet", null, basis)),
    h("div.pairs", null, past.map(pair)),
    legend([
      ["committed", "Committed"],
      ["achieved", "Done"],
    ]),
  ];
}
