// A workflow's tree of steps as rows of cards for the canvas.
//
// Every step has a card. A group's card stands where it starts, and its branches end in a card of their own: the join.

const JOIN = " join";

/** The id of the step that a card stands for. */
export const stepIdOf = (card) => card.replace(JOIN, "");

/** The card after which a step is done. */
export function endOf(step) {
  if (!step.children.length) return step.id;
  return step.kind === "parallel" ? step.id + JOIN : endOf(step.children.at(-1));
}

/** Lay the cards out in rows. A card is { id, step, after, isJoin }. */
export function rowsOf(outline) {
  const cards = new Map();
  for (const step of outline.steps) {
    const { id, parent, children } = step;
    const earlier = parent?.kind === "steps" && parent.children[parent.children.indexOf(step) - 1];
    cards.set(id, { id, step, after: parent ? [earlier ? endOf(earlier) : parent.id] : [] });
    if (step.kind === "parallel" && children.length)
      cards.set(id + JOIN, { id: id + JOIN, step, isJoin: true, after: children.map(endOf) });
  }
  // The canvas cannot draw an arrow that closes a cycle. The server's check reports it on the step.
  for (const step of outline.steps) {
    const { after } = cards.get(step.id);
    for (const end of outline.waitsFor(step).map(endOf))
      if (!after.includes(end) && !comesAfter(cards, end, step.id)) after.push(end);
  }
  const depths = new Map();
  const depth = (card) => {
    if (!depths.has(card)) depths.set(card, Math.max(0, ...card.after.map((id) => depth(cards.get(id)) + 1)));
    return depths.get(card);
  };
  const rows = [...Map.groupBy(cards.values(), depth)].sort(([a], [b]) => a - b);
  return rows.map(([key, inRow]) => ({ key, kind: "flow-row", cards: inRow }));
}

function comesAfter(cards, later, earlier) {
  const seen = new Set([later]);
  for (const id of seen) for (const other of cards.get(id).after) seen.add(other);
  return seen.has(earlier);
}
