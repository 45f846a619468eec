// A graph of cards in rows, with arrows. It knows nothing of tasks, so any view can draw on it.
//
// It keeps two things in the board's state:
//   board.link   { from, at } while an arrow is being drawn; `at` is the pointer's place during a drag
//   board.arrow  the selected arrow: { key, sources, targets }

import { arrows } from "./arrows.js";
import { h } from "../shared/dom.js";
import { dragSource, dropTarget } from "../shared/drag.js";
import { GUTTER, layout } from "./layout.js";
import { figure } from "../shared/words.js";

// With more arrows than this, all fade except the critical path and those of the selected card.
const DENSE = 40;

let drawn = {};
// The options of the canvas on the page. Drag handlers are set up once, so they read the newest options from here.
let current = {};

/**
 * Draw a canvas. The options are:
 *   rows               [{ key, kind, cards: [{ id, after }] }], where `after` lists ids in earlier rows. The layout is
 *                      kept for as long as the same array is passed
 *   tall               whether the cards need room for one more line
 *   width              optional: the room for it, if that is less than the whole view
 *   plain              true if the rows have no labels, and a single chain keeps cards of the usual shape
 *   label(row, first)  the heading of a row; `first` says that it is the first of its kind
 *   node(item, props, port)  an item's element. It must take `props`, hold `port`, and have a `data-nav` button
 *   onLink(from, to)   optional: the reader drew an arrow, by dragging or by choosing its two ends
 *   onArrow(arrow)     optional: the reader selected an arrow
 */
export function canvas(board, options) {
  current = options;
  const { rows, tall, plain, width = board.width } = options;
  if (drawn.rows !== rows || drawn.width !== width) {
    const grid = layout(rows, width, plain ? GUTTER : width < 760 ? 72 : 100, tall, !plain);
    drawn = { rows, width, grid, ...arrows(grid) };
  }
  const { grid } = drawn;
  const lit = [board.pointed, board.place.task].find((id) => grid.spots.has(id));
  const isLit = (arrow) => Boolean(arrow.ends?.includes(lit));
  const kind = (each) => [
    each.critical && "critical",
    each.stuck && "stuck",
    isLit(each) && "lit",
    each.key && each.key === board.arrow?.key && "picked",
  ];
  // In one column, the arrows of parallel work all share two gutters.
  const dense = drawn.arrows.length > DENSE || (grid.columns === 1 && grid.lines.length > grid.bands.length);
  const size = { width, height: grid.height, "aria-hidden": true };
  return h(
    "div.canvas",
    {
      class: [lit && "tracing", grid.slim && "slim", dense && "dense", board.link && "linking"],
      style: `width: ${width}px; height: ${grid.height}px`,
      use: (element) => element.addEventListener("click", (event) => onClick(board, event), { capture: true }),
    },
    grid.bands.map((band, n) => stripe(band, grid.bands[n - 1])),
    h(
      "svg.arrows",
      size,
      drawn.arrows
        .toSorted((a, b) => isLit(a) - isLit(b))
        .map((arrow) => h("path", { key: "arrow", d: arrow.d, class: kind(arrow) })),
      drawn.joints.map((joint) => h("circle", { key: "joint", cx: joint.x, cy: joint.y, r: 3.5, class: kind(joint) })),
    ),
    options.onArrow && h("svg.grips", size, drawn.arrows.map(grip)),
    grid.lines.map((line) => line.spots.map((spot) => placed(board, spot, grid))),
    board.link?.at && grid.spots.has(board.link.from) && h("svg.thread", size, thread(board.link, grid)),
  );
}

/** Select the next arrow that touches the item `id`. This is how the keyboard reaches arrows. */
export function nextArrow(board, id) {
  if (!document.querySelector(".grips")) return;
  const own = drawn.arrows.filter((arrow) => arrow.ends.includes(id));
  selectArrow(board, own[(own.findIndex((arrow) => arrow.key === board.arrow?.key) + 1) % own.length]);
}

function selectArrow(board, arrow) {
  board.set({ arrow: arrow && { key: arrow.key, sources: arrow.sources, targets: arrow.targets } });
  if (arrow) current.onArrow(board.arrow);
}

/** While an arrow is being drawn, choosing an item ends it there. Enter on an item is a click too. */
function onClick(board, event) {
  const item = event.target.closest("[data-id]");
  if (board.link) {
    event.stopPropagation();
    endLink(board, item?.dataset.id);
  } else if (!item) {
    selectArrow(
      board,
      drawn.arrows.find((arrow) => arrow.key === event.target.dataset.arrow),
    );
  }
}

function endLink(board, to) {
  const from = board.link?.from;
  board.set({ link: null });
  if (from && to && to !== from) current.onLink(from, to);
}

/** A wide, unseen copy of an arrow that is easy to hit. */
function grip({ key, d }) {
  return h("path", { key, d, "data-arrow": key });
}

/** The line from a card to the pointer. */
function thread({ from, at }, { spots, cardWidth, cardHeight }) {
  const [x, y] = [spots.get(from).x + cardWidth / 2, spots.get(from).y + cardHeight];
  return h("path", { d: `M${x} ${y}C${x} ${y + 40} ${at.x} ${at.y - 40} ${at.x} ${at.y}` });
}

/** The handle at the bottom of a card, from which an arrow is drawn. */
function port(board, id) {
  const start = () => board.set({ link: { from: id }, arrow: null });
  const move = ({ clientX, clientY }) => {
    const origin = document.querySelector(".canvas")?.getBoundingClientRect();
    if (origin) board.set({ link: { from: id, at: { x: clientX - origin.left, y: clientY - origin.top } } });
  };
  return h("button.port", {
    "data-port": true,
    "aria-label": `Draw an arrow from ${id}`,
    title: "Drag to what comes after this (l)",
    tabindex: -1,
    onclick: start,
    use: dragSource("link", { start, move, end: () => endLink(board), ghost: false }),
  });
}

function stripe({ row, top, height, labelTop }, above) {
  const first = above?.row.kind !== row.kind;
  const label = current.label(row, first);
  return h(
    "div.band",
    { key: row.key, class: [row.kind, first && "first"], style: `top: ${top}px; height: ${height}px` },
    label && h("h2", { style: `padding-top: ${labelTop}px` }, label),
  );
}

function placed(board, { card: item, x, y }, { cardWidth, cardHeight }) {
  const { id } = item;
  const style = `translate: ${x}px ${y}px; width: ${cardWidth}px; height: ${cardHeight}px`;
  if (item.more) {
    const props = { key: id, style, "data-nav": true, onclick: () => board.showMore(id) };
    return h("button.rest", { ...props, disabled: !board.source.live }, `${figure(item.more)} more`);
  }
  const props = {
    key: id,
    style,
    "data-id": id,
    "data-linking": board.link?.from === id,
    onpointerenter: () => board.set({ pointed: id }),
    onpointerleave: () => board.set({ pointed: null }),
    use: dropTarget("link", () => endLink(board, id)),
  };
  return current.node(item, props, current.onLink && port(board, id));
}
