// The paths of the graph's arrows. One that skips lines runs down a gutter or an empty column, never behind a card.

import { CARD_HEIGHT, GUTTER } from "./layout.js";

const LANES = [0, 6, -6, 3, -3, 9, -9];
const HEAD = 6;

/** Each arrow has a path `d` and the ids of the cards at its `ends`. Each joint is a point where arrows meet. */
export function arrows(grid) {
  const router = new Router(grid);
  const found = [];
  const joints = [];
  const add = (from, to, ends, props) => found.push({ d: router.route(from, to), ends, ...props });

  for (const band of grid.bands) {
    const stuck = band.row.kind === "stuck";
    for (const cards of band.joints) {
      const [ids, sources] = [cards.map((card) => card.id), cards[0].after];
      const joint = router.joint(band, ids, sources);
      const critical = cards.find((card) => card.critical_after)?.critical_after;
      joints.push({ ...joint, stuck, critical: Boolean(critical) });
      for (const id of sources) add(router.bottom(id), joint, [id, ...ids], { stuck, critical: id === critical });
      for (const { id, critical_after } of cards) {
        add(joint, router.top(id), [id, ...sources], { stuck, critical: Boolean(critical_after) });
      }
    }
    const joined = band.joints.flat();
    for (const card of band.row.cards.filter((each) => !joined.includes(each))) {
      for (const id of card.after ?? []) {
        add(router.bottom(id), router.top(card.id), [id, card.id], { stuck, critical: id === card.critical_after });
      }
    }
  }
  return { arrows: found.sort((a, b) => a.critical - b.critical), joints };
}

/** An end of an arrow is a point in a gap. Gap n lies above line n. */
class Router {
  constructor(grid) {
    this.grid = grid;
    this.taken = grid.lines.map((line) => new Set(line.spots.map((spot) => spot.column)));
    this.lanes = new Map();
  }

  middle(column) {
    return this.grid.left + column * this.grid.pitch + this.grid.cardWidth / 2;
  }

  bottom(id) {
    const { column, y, line, below } = this.grid.spots.get(id);
    return { name: `from ${id}`, x: this.middle(column), y: y + CARD_HEIGHT, column, gap: line + 1, fan: below.length };
  }

  top(id) {
    const { column, y, line, above } = this.grid.spots.get(id);
    return { name: `to ${id}`, x: this.middle(column), y: y - HEAD, column, gap: line, fan: above.length, head: true };
  }

  joint(band, targets, sources) {
    const columns = [...targets, ...sources].map((id) => this.grid.spots.get(id).column);
    const x = this.middle(columns.reduce((sum, column) => sum + column) / columns.length);
    const y = (this.grid.lines[band.line - 1].y + CARD_HEIGHT + this.grid.lines[band.line].y - HEAD) / 2;
    return { name: `joint ${targets[0]}`, x: x + band.joints.findIndex(([card]) => card.id === targets[0]) * 12, y, gap: band.line, fan: Infinity };
  }

  route(from, to) {
    const { lines } = this.grid;
    let path = `M${from.x} ${from.y}`;
    if (from.gap === to.gap) path += curve(from, to);
    else {
      const x = this.track(from, to);
      const [enter, leave] = [{ x, y: lines[from.gap].y }, { x, y: lines[to.gap - 1].y + CARD_HEIGHT }];
      path += `${curve(from, enter)}V${leave.y}${curve(leave, to)}`;
    }
    return to.head ? `${path}v${HEAD - 1}m-3.5 -4l3.5 4 3.5-4` : path;
  }

  /** Arrows that share their busier end share a lane too, and so read as one that branches. */
  track(from, to) {
    const { left, pitch, columns } = this.grid;
    const clear = (column) => column != null && this.taken.slice(from.gap, to.gap).every((line) => !line.has(column));
    const [busy, quiet] = from.fan >= to.fan ? [from, to] : [to, from];
    const column = [quiet.column, busy.column].find(clear);
    const toward = busy.x > quiet.x ? 1 : -1;
    const gutter = Math.round((quiet.x + toward - left + GUTTER / 2) / pitch);
    const x = column == null ? left - GUTTER / 2 + Math.min(columns, Math.max(0, gutter)) * pitch : this.middle(column);

    const used = this.lanes.get(x) ?? this.lanes.set(x, []).get(x);
    const rivals = used.filter((other) => other.name !== busy.name && other.from < to.gap && from.gap < other.to);
    const lane = LANES.find((offset) => rivals.every((other) => other.lane !== offset)) ?? 0;
    used.push({ name: busy.name, from: from.gap, to: to.gap, lane });
    return x + lane;
  }
}

function curve(from, to) {
  const bend = (to.y - from.y) * 0.85;
  return `C${from.x} ${from.y + bend} ${to.x} ${to.y - bend} ${to.x} ${to.y}`;
}
