"""The plan as rows of cards: a row for each wave, then rows for what is stuck."""

from collections import defaultdict
from itertools import islice, pairwise

from taskwave.model.text import label, labels
from taskwave.service.board import edges
from taskwave.service.board.context import PageContext, link
from taskwave.service.board.folding import Folding, folding
from taskwave.service.board.types import Graph, GraphCard, GraphRow, More, RowKind
from taskwave.store import board

_CARDS_A_ROW = 12
_CARDS_IN_FEW_ROWS = 48
_ROWS = 40
_FILTERED_ROWS = 8  # nothing is folded then, so each row may be full
_LINKS_ABOVE = 4


def graph(context: PageContext) -> Graph:
    """Build the graph view."""
    folds, plan = folding(context), context.plan
    live = {task: folds.shown_as[task] for task in context.wave if context.passes(task)}
    stuck = _stuck_cards(context, folds, set(live.values()))
    rows = _rows(context, folds, "wave", live, context.wave) + _rows(
        context, folds, "stuck", stuck, _stuck_depths(context)
    )
    outside = [
        task for task in context.open_work.remaining.outside() if context.graph.is_work[context.graph.index[task]]
    ]
    return {
        "rows": rows,
        "done": [
            link(plan, task)
            for task in plan.tasks(board.closed_leaves(plan.db, context.goal, _LINKS_ABOVE, done_only=True))
        ],
        "outside": [link(plan, task) for task in plan.tasks(outside[:_LINKS_ABOVE])],
        "outside_count": len(outside),
    }


def _stuck_cards(context: PageContext, folds: Folding, in_waves: set[int]) -> dict[int, int]:
    """Map each stuck task to its card.

    A failed or cancelled task always has its own card. Stranded work inside a card of a wave gets no second card.
    """
    cards = {task: card for task in sorted(context.stranded) if (card := folds.shown_as[task]) not in in_waves}
    causes = [task for task, status in context.status.items() if status == "failed"]
    causes += [task for task, cause in context.stuck.items() if "reason" not in cause]
    return {task: card for task, card in ({task: task for task in causes} | cards).items() if context.passes(task)}


def _stuck_depths(context: PageContext) -> dict[int, int]:
    """Map each stuck task to its row: 1 for a failed or cancelled task, and one more for each step after it."""
    graph, dead = context.graph, context.open_work.remaining.stranded
    found = dict.fromkeys(context.open_work.cancelled, 1)
    depth = [0] * len(graph.before)
    for orphans in context.open_work.cancelled.values():
        for orphan in orphans:
            depth[graph.start(orphan)] = 1
    for vertex in graph.order if dead else ():
        depth[vertex] = max([depth[vertex], *(depth[source] for source in graph.before[vertex])])
        if graph.is_work[vertex] and (task := graph.nodes[vertex].id) in dead:
            depth[vertex] += 1
            found[task] = depth[vertex]
    return found


def _rows(
    context: PageContext, folds: Folding, kind: RowKind, card_of: dict[int, int], depth: dict[int, int]
) -> list[GraphRow]:
    """Build the rows of one kind. A card is in the row of its earliest task. A `more` card counts those left out."""
    row_of: dict[int, int] = {}
    for task in sorted(card_of, key=depth.__getitem__):
        row_of.setdefault(card_of[task], depth[task])
    rows: defaultdict[int, list[int]] = defaultdict(list)
    for card, row in row_of.items():
        rows[row].append(card)
    path = list(dict.fromkeys(card_of[task] for task in context.path if task in card_of))
    kept = {
        row: _most_important(
            context, cards, set(path), context.room(f"{kind}-{row}", _usual_room(len(cards), len(rows)))
        )
        for row, cards in islice(rows.items(), context.room(kind, _FILTERED_ROWS if context.filters else _ROWS))
    }

    shown = {task.id: task for task in context.plan.tasks([card for cards in kept.values() for card in cards])}
    on_path = {b: a for a, b in pairwise(card for card in path if card in shown) if row_of[a] < row_of[b]}
    before = edges.between(
        context.open_work, {t: card for t, card in card_of.items() if card in shown}, row_of, on_path
    )

    def drawn(card: int) -> GraphCard:
        view = context.folded_card(shown[card]) if folds.is_folded(context, card) else context.card(shown[card])
        return {
            **view,
            "after": labels(before[card]),
            "critical_after": label(on_path[card]) if card in on_path else None,
        }

    found: list[GraphRow] = [
        {**_row(f"{kind}-{row}", kind, list(map(drawn, cards)), len(rows[row]) - len(cards)), "number": row}
        for row, cards in kept.items()
    ]
    later = sum(len(cards) for row, cards in rows.items() if row not in kept)
    return [*found, _row(kind, kind, [], later)] if later else found


def _usual_room(cards: int, rows: int) -> int:
    """Return how many cards a row may show.

    With few rows, each may be long. A row that does not fit anyway is kept short, so that the next row is visible.
    """
    share = _CARDS_IN_FEW_ROWS // rows
    return max(share, _CARDS_A_ROW) if cards <= share or rows == 1 else _CARDS_A_ROW


def _row(key: str, kind: RowKind, cards: list[GraphCard], more: int) -> GraphRow:
    rest: list[More] = [{"id": key, "more": more}] if more else []
    return {"key": key, "kind": kind, "cards": [*cards, *rest]}


def _most_important(context: PageContext, cards: list[int], critical: set[int], room: int) -> list[int]:
    """Choose the cards that fit in `room`.

    First comes the critical path, then what the reader folded or unfolded, then started work, then queue order.
    """
    if len(cards) <= room:
        return cards
    asked = {*context.query.fold, *(child for task in context.query.unfold for child in context.children.get(task, ()))}

    def rank(card: int) -> tuple[bool, bool, bool]:
        return card not in critical, card not in asked, context.status.get(card) in ("ready", "waiting")

    return sorted(cards, key=rank)[: room - 1]
