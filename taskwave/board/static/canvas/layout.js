// Where the graph's cards go. Waves run down the page on one grid, and a wave too wide for it wraps onto more lines.

export const GUTTER = 32;
const NARROWEST = 184;
const USUAL = { widest: 340, cardHeight: 70, waveGap: 42 };
// In a single chain each card can be wide and one line high, so twice as many fit on a screen.
const SLIM = { widest: 820, cardHeight: 42, waveGap: 24 };
const SLIM_FROM = 600;
const EXTRA_LINE = 24;
const LINE_GAP = 14;
const JOINT_GAP = 20;

/** Give each card a `spot` (its line, column, x and y), and each row a `band` (the stripe behind it). `tall` cards have one more line. */
export function layout(rows, width, margin, tall, maySlim) {
  const room = width - margin - GUTTER;
  const fit = Math.max(1, Math.floor((room + GUTTER) / (NARROWEST + GUTTER)));
  const columns = Math.min(fit, Math.max(...rows.map((row) => row.cards.length)));
  const slim = maySlim && columns === 1 && room >= SLIM_FROM;
  const { widest, waveGap } = slim ? SLIM : USUAL;
  const cardHeight = slim ? SLIM.cardHeight : USUAL.cardHeight + (tall ? EXTRA_LINE : 0);
  const cardWidth = Math.min(widest, Math.floor((room + GUTTER) / columns - GUTTER));
  const pitch = cardWidth + GUTTER;
  const left = margin + Math.round((room + GUTTER - columns * pitch) / 2);

  const lines = [];
  const bands = [];
  const spots = new Map();
  const awaited = new Set(rows.flatMap((row) => row.cards.flatMap((card) => card.after ?? [])));
  // In a wave of several lines, cards sit on the side that their arrows go to.
  const side = (card) => (card.more ? 2 : awaited.has(card.id) - Boolean(card.after?.length));
  let y = slim ? 10 : 0;
  for (const row of rows) {
    const joints = jointsOf(row);
    const top = y;
    y += waveGap / 2 + (joints.length ? JOINT_GAP : 0);
    const band = { row, top, joints, line: lines.length, labelTop: y - top };
    const cards = row.cards.toSorted((a, b) => side(a) - side(b));
    for (let start = 0; start < row.cards.length; start += columns) {
      const line = {
        y,
        passing: [],
        spots: cards.slice(start, start + columns).map((card) => ({ card, y, band, line: lines.length })),
      };
      for (const spot of line.spots) spots.set(spot.card.id, spot);
      lines.push(line);
      y += cardHeight + LINE_GAP;
    }
    y += waveGap / 2 - LINE_GAP;
    bands.push(Object.assign(band, { end: lines.length, height: y - top }));
  }
  arrange(lines, spots, columns);
  for (const spot of spots.values()) spot.x = left + spot.column * pitch;
  return { lines, bands, spots, columns, slim, cardWidth, cardHeight, pitch, left, width, height: y };
}

/** Cards that all wait for the same several cards share one joint, which turns m × n arrows into m + n. */
function jointsOf(row) {
  const alike = Map.groupBy(row.cards, (card) => (card.after ?? []).toSorted().join());
  return [...alike.values()].filter((cards) => cards.length > 1 && cards[0].after?.length > 1);
}

/** Choose columns. Sweep down and up, and move each card towards the cards that it has arrows to. */
function arrange(lines, spots, columns) {
  for (const spot of spots.values()) Object.assign(spot, { above: [], below: [] });
  for (const spot of spots.values()) {
    for (const id of spot.card.after ?? []) {
      const weight = id === spot.card.critical_after ? 4 : 1;
      spot.above.push([spots.get(id), weight]);
      spots.get(id).below.push([spot, weight]);
      for (const line of lines.slice(spots.get(id).line + 1, spot.line))
        line.passing.push([spots.get(id), spot, weight]);
    }
  }
  const sweep = (order, neighbours) => {
    for (const line of order) {
      for (const spot of line.spots) {
        const pulls = neighbours(spot);
        spot.weight = pulls.reduce((sum, [, weight]) => sum + weight, 0);
        const sum = pulls.reduce((total, [other, weight]) => total + other.column * weight, 0);
        spot.wish = spot.weight ? sum / spot.weight : (spot.column ?? (columns - 1) / 2);
        if (spot.card.more && line.spots.length > 1) spot.wish = columns;
      }
      seat(line.spots, tolls(line, columns));
    }
  };
  sweep(lines, (spot) => spot.above);
  for (let round = 0; round < 2; round++) {
    sweep(lines.toReversed(), (spot) => (spot.below.length ? spot.below : spot.above));
    sweep(lines, (spot) => (spot.above.length ? spot.above : spot.below));
  }
}

/** The cost of putting a card in each column of a line. A column costs more if an arrow should pass through it. */
function tolls(line, columns) {
  const found = Array(columns).fill(0);
  for (const [from, to, weight] of line.passing) {
    if (from.column != null && (weight > 1 || from.column === to.column)) found[from.column] += weight ** 2;
  }
  return found;
}

/** Give each spot its own column, as near as possible to the one that it prefers (`wish`), keeping their order. */
function seat(spots, tolls) {
  const columns = tolls.length;
  spots.sort((a, b) => a.wish - b.wish);
  // best[c] is the cheapest seating of the spots so far in the first c columns.
  let best = Array(columns + 1).fill({ cost: 0, seats: [] });
  for (const spot of spots) {
    const next = [{ cost: Infinity, seats: [] }];
    for (let column = 0; column < columns; column++) {
      const cost = best[column].cost + tolls[column] + (spot.weight + 0.1) * (column - spot.wish) ** 2;
      next.push(cost < next[column].cost ? { cost, seats: [...best[column].seats, column] } : next[column]);
    }
    best = next;
  }
  spots.forEach((spot, n) => (spot.column = best[columns].seats[n]));
}
