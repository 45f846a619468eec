"""The plan as rows of cards: a row for each wave, then rows for what is stuck."""

from collections import defaultdict
from itertools import islice, pairwise

from taskwave.model.task import Json
from taskwave.model.text import label, labels
from taskwave.service.board import edges
from taskwave.service.board.folding import Folding, folding
from taskwave.service.board.scene import Scene, link
from taskwave.store import board

_CARDS_A_ROW = 12
_CARDS_IN_FEW_ROWS = 48
_ROWS = 40
_CHIPS = 4


def graph(scene: Scene) -> Json:
    folds, plan = folding(scene), scene.plan
    live = {task: folds.shown_as[task] for task in scene.wave}
    stuck = _stuck_cards(scene, folds, set(live.values()))
    rows = _zone(scene, folds, "wave", live, scene.wave) + _zone(scene, folds, "stuck", stuck, _stuck_depths(scene))
    outside = [task for task in scene.survey.outlook.outside() if scene.graph.is_work[scene.graph.index[task]]]
    return {
        "rows": rows,
        "done": [
            link(plan, task) for task in plan.tasks(board.closed_leaves(plan.db, scene.goal, _CHIPS, done_only=True))
        ],
        "outside": [link(plan, task) for task in plan.tasks(outside[:_CHIPS])],
        "outside_count": len(outside),
    }


def _stuck_cards(scene: Scene, folds: Folding, in_waves: set[int]) -> dict[int, int]:
    """A cause always has its own card. Stranded work inside a card that is in a wave is only counted there."""
    cards = {task: card for task in sorted(scene.stranded) if (card := folds.shown_as[task]) not in in_waves}
    causes = [task for task, status in scene.status.items() if status == "failed"]
    causes += [task for task, cause in scene.stuck.items() if "reason" not in cause]
    return {task: task for task in causes} | cards


def _stuck_depths(scene: Scene) -> dict[int, int]:
    """As waves, but counted from the failed and cancelled tasks."""
    graph, dead = scene.graph, scene.survey.outlook.stranded
    found = dict.fromkeys(scene.survey.cancelled, 1)
    depth = [0] * len(graph.before)
    for orphans in scene.survey.cancelled.values():
        for orphan in orphans:
            depth[graph.start(orphan)] = 1
    for vertex in graph.order if dead else ():
        depth[vertex] = max([depth[vertex], *(depth[source] for source in graph.before[vertex])])
        if graph.is_work[vertex] and (task := graph.nodes[vertex].id) in dead:
            depth[vertex] += 1
            found[task] = depth[vertex]
    return found


def _zone(scene: Scene, folds: Folding, kind: str, card_of: dict[int, int], depth: dict[int, int]) -> list[Json]:
    """The rows of one kind. A card is in the row of its earliest task, and a `more` card counts what is left out."""
    row_of: dict[int, int] = {}
    for task in sorted(card_of, key=depth.__getitem__):
        row_of.setdefault(card_of[task], depth[task])
    rows: defaultdict[int, list[int]] = defaultdict(list)
    for card, row in row_of.items():
        rows[row].append(card)
    path = list(dict.fromkeys(card_of[task] for task in scene.path if task in card_of))
    kept = {
        row: _most_telling(scene, cards, set(path), scene.room(f"{kind}-{row}", _usual_room(len(cards), len(rows))))
        for row, cards in islice(rows.items(), scene.room(kind, _ROWS))
    }

    shown = {task.id: task for task in scene.plan.tasks([card for cards in kept.values() for card in cards])}
    on_path = {b: a for a, b in pairwise(card for card in path if card in shown) if row_of[a] < row_of[b]}
    before = edges.between(scene.survey, {t: card for t, card in card_of.items() if card in shown}, row_of, on_path)

    def drawn(card: int) -> Json:
        view = scene.folded_card(shown[card]) if folds.is_folded(scene, card) else scene.card(shown[card])
        return view | {
            "after": labels(before[card]),
            "critical_after": label(on_path[card]) if card in on_path else None,
        }

    found = [
        _row(f"{kind}-{row}", kind, list(map(drawn, cards)), len(rows[row]) - len(cards)) | {"number": row}
        for row, cards in kept.items()
    ]
    later = sum(len(cards) for row, cards in rows.items() if row not in kept)
    return [*found, _row(kind, kind, [], later)] if later else found


def _usual_room(cards: int, rows: int) -> int:
    """A few rows may be long. One that must be cut anyway is cut short, so that the next is in sight."""
    share = _CARDS_IN_FEW_ROWS // rows
    return max(share, _CARDS_A_ROW) if cards <= share or rows == 1 else _CARDS_A_ROW


def _row(key: str, kind: str, cards: list[Json], more: int) -> Json:
    return {"key": key, "kind": kind, "cards": [*cards, {"id": key, "more": more}] if more else cards}


def _most_telling(scene: Scene, cards: list[int], critical: set[int], room: int) -> list[int]:
    """As many as fit: the critical path, what the reader folded or unfolded, work under way, then by queue order."""
    if len(cards) <= room:
        return cards
    asked = {*scene.wanted.fold, *(child for task in scene.wanted.unfold for child in scene.children.get(task, ()))}

    def rank(card: int) -> tuple[bool, bool, bool]:
        return card not in critical, card not in asked, scene.status.get(card) in ("ready", "waiting")

    return sorted(cards, key=rank)[: room - 1]
