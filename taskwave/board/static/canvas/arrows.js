// The paths of the graph's arrows. One that skips lines runs down a gutter or an empty column, never behind a card.

import { GUTTER } from "./layout.js";

const LANES = [0, 5, -5, 2.5, -2.5];
const HEAD = 6;
const CORNER = 10;

/**
 * Route the arrows of a grid from `layout`. Each arrow has a `key`, an SVG path `d`, and the ids of its `sources`, its
 * `targets` and both `ends`. Each joint is a point where arrows meet.
 */
export function arrows(grid) {
  const router = new Router(grid);
  const found = [];
  const joints = [];
  const add = (from, to, sources, targets, props) => {
    const [key, ends] = [`${sources} > ${targets}`, [...sources, ...targets]];
    found.push({ key, d: router.route(from, to), sources, targets, ends, ...props });
  };

  for (const band of grid.bands) {
    const stuck = band.row.kind === "stuck";
    for (const [n, cards] of band.joints.entries()) {
      const [ids, sources] = [cards.map((card) => card.id), cards[0].after];
      const joint = router.joint(band, n, [...ids, ...sources]);
      const critical = cards.find((card) => card.critical_after)?.critical_after;
      joints.push({ ...joint, stuck, critical: Boolean(critical) });
      for (const id of sources) add(router.bottom(id), joint, [id], ids, { stuck, critical: id === critical });
      for (const { id, critical_after } of cards) {
        add(joint, router.top(id), sources, [id], { stuck, critical: Boolean(critical_after) });
      }
    }
    const joined = band.joints.flat();
    for (const card of band.row.cards.filter((each) => !joined.includes(each))) {
      for (const id of card.after ?? []) {
        add(router.bottom(id), router.top(card.id), [id], [card.id], { stuck, critical: id === card.critical_after });
      }
    }
  }
  return { arrows: found.sort((a, b) => a.critical - b.critical), joints };
}

/**
 * Finds paths for arrows. An arrow changes column only in the gaps between waves; gap n is above line n. Each end of an
 * arrow has the `gap` that it uses, and the y of that gap's `edge`. A card is `buried` if another card is between it
 * and the gap. The arrow then touches the card's side. `fan` counts the arrows at an end.
 */
class Router {
  constructor(grid) {
    this.grid = grid;
    this.taken = grid.lines.map((line) => new Set(line.spots.map((spot) => spot.column)));
    this.lanes = new Map();
  }

  middle(column) {
    return this.grid.left + column * this.grid.pitch + this.grid.cardWidth / 2;
  }

  /** Whether a column has no card from `firstLine` up to, but not including, `endLine`. */
  clear(column, firstLine, endLine) {
    return column != null && this.taken.slice(firstLine, endLine).every((line) => !line.has(column));
  }

  /** Where a gap begins and ends. */
  gap(n) {
    const { lines, cardHeight } = this.grid;
    return { top: lines[n - 1].y + cardHeight, bottom: lines[n]?.y };
  }

  /** The end of an arrow that leaves a card. */
  bottom(id) {
    const { column, y, line, band, below } = this.grid.spots.get(id);
    const buried = !this.clear(column, line + 1, band.end);
    const at = { x: this.middle(column), y: y + this.grid.cardHeight * (buried ? 0.7 : 1) };
    return {
      name: `from ${id}`,
      ...at,
      column,
      line,
      buried,
      gap: band.end,
      edge: this.gap(band.end).top,
      fan: below.length,
    };
  }

  /** The end of an arrow that enters a card. */
  top(id) {
    const { column, y, line, band, above } = this.grid.spots.get(id);
    const buried = !this.clear(column, band.line, line);
    const at = { x: this.middle(column), y: y + (buried ? this.grid.cardHeight * 0.25 : -1) };
    const edge = this.gap(band.line).bottom - HEAD;
    return { name: `to ${id}`, ...at, column, line, buried, gap: band.line, edge, fan: above.length, head: true };
  }

  joint(band, n, ids) {
    const columns = ids.map((id) => this.grid.spots.get(id).column);
    const x = this.middle(columns.reduce((sum, column) => sum + column) / columns.length) + n * 12;
    const { top, bottom } = this.gap(band.line);
    const y = (top + bottom - HEAD) / 2;
    return { name: `joint ${band.line} ${n}`, x, y, line: band.line, gap: band.line, edge: y, fan: Infinity };
  }

  /** The SVG path between two ends. */
  route(from, to) {
    const { cardWidth } = this.grid;
    const exit = from.buried ? this.lane(this.gutter(from, to, 1), from, to) : from.x;
    const entry = to.buried ? this.lane(this.gutter(to, from), from, to) : to.x;
    const side = (end, x) => Math.sign(x - end.x);
    const wall = (end, x) => end.x + (side(end, x) * cardWidth) / 2;

    let path = from.buried
      ? `M${wall(from, exit)} ${from.y}Q${exit} ${from.y} ${exit} ${from.y + CORNER}V${from.edge}`
      : `M${from.x} ${from.y}V${from.edge}`;
    const [start, end] = [
      { x: exit, y: from.edge },
      { x: entry, y: to.edge },
    ];
    if (from.gap === to.gap) path += curve(start, end);
    else {
      const x = from.buried ? exit : to.buried ? entry : this.lane(this.track(from, to), from, to);
      const [enter, leave] = [
        { x, y: this.gap(from.gap).bottom },
        { x, y: this.gap(to.gap).top },
      ];
      path += `${curve(start, enter)}V${leave.y}${curve(leave, end)}`;
    }
    if (!to.buried) return `${path}V${to.y}${to.head ? "m-3.5 -4l3.5 4 3.5-4" : ""}`;
    const back = side(to, entry);
    const tip = wall(to, entry) + back;
    return `${path}V${to.y - CORNER}Q${entry} ${to.y} ${tip + 3 * back} ${to.y}H${tip}m${4 * back} -3.5l${-4 * back} 3.5 ${4 * back} 3.5`;
  }

  /** The x of the gutter beside `end`, on the side of `other`. In one column, arrows leave right and enter left. */
  gutter(end, other, tie = -1) {
    const { left, pitch } = this.grid;
    return (
      left - GUTTER / 2 + Math.round((end.x + (Math.sign(other.x - end.x) || tie) - left + GUTTER / 2) / pitch) * pitch
    );
  }

  /** The x at which an arrow passes lines: an empty column below or above one of its ends, or else a gutter. */
  track(from, to) {
    const [busy, quiet] = from.fan >= to.fan ? [from, to] : [to, from];
    const column = [quiet.column, busy.column].find((each) => this.clear(each, from.gap, to.gap));
    return column == null ? this.gutter(quiet, busy) : this.middle(column);
  }

  /**
   * A free x near `x`, so that parallel arrows do not overlap. Arrows that share their busier end get the same x, and
   * look like one arrow that branches.
   */
  lane(x, from, to) {
    const { name } = from.fan >= to.fan ? from : to;
    const used = this.lanes.get(x) ?? this.lanes.set(x, []).get(x);
    const beside = used.filter((other) => other.from < to.line && from.line < other.to);
    const free = (offset) => beside.every((other) => other.offset !== offset || other.name === name);
    const offset =
      [...beside.filter((other) => other.name === name).map((other) => other.offset), ...LANES].find(free) ?? 0;
    used.push({ name, from: from.line, to: to.line, offset });
    return x + offset;
  }
}

function curve(from, to) {
  const bend = (to.y - from.y) * 0.85;
  return `C${from.x} ${from.y + bend} ${to.x} ${to.y - bend} ${to.x} ${to.y}`;
}
