"""The plan as rows of cards: a row for each wave, then rows for what is stuck."""

from collections import defaultdict
from itertools import pairwise

from taskwave.model.task import Json
from taskwave.model.text import label
from taskwave.service.board import edges
from taskwave.service.board.folding import Folding, folding
from taskwave.service.board.scene import Scene, link
from taskwave.store import board

_CARDS_A_ROW = 12
_ROWS = 40
_CHIPS = 4

Rows = dict[int, list[int]]


def graph(scene: Scene) -> Json:
    folds, plan = folding(scene), scene.plan
    live = {task: folds.shown_as[task] for task in scene.wave}
    stuck = _stuck_cards(scene, folds, set(live.values()))
    waves, later = _zone(scene, folds, "wave", live, scene.wave)
    dead, deeper = _zone(scene, folds, "stuck", stuck, _stuck_depths(scene))
    outside = [task for task in scene.survey.outlook.outside() if scene.graph.is_work[scene.graph.index[task]]]
    return {
        "rows": waves + later + dead + deeper,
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
    causes += [int(cause["id"][3:]) for cause in scene.stuck if "reason" not in cause]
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


def _zone(
    scene: Scene, folds: Folding, kind: str, card_of: dict[int, int], depth: dict[int, int]
) -> tuple[list[Json], list[Json]]:
    """The rows of one kind, and then the row that stands for those left out, if any are."""
    row_of: dict[int, int] = {}
    for task in sorted(card_of, key=depth.__getitem__):
        row_of.setdefault(card_of[task], depth[task])
    rows: Rows = defaultdict(list)
    for card, row in row_of.items():
        rows[row].append(card)
    numbers = list(rows)
    shown = numbers[: scene.room(kind, _ROWS)]
    path = list(dict.fromkeys(card_of[task] for task in scene.path if task in card_of))

    # Cards that do not fit share one place at the end of their row, whose key is minus the row's number.
    place: dict[int, int] = {}
    kept: Rows = {}
    critical = set(path)
    for row in shown:
        room, cards = scene.room(f"{kind}-{row}", _CARDS_A_ROW), rows[row]
        cards.sort(key=lambda card: (card not in critical, scene.status.get(card) in ("ready", "waiting")))
        kept[row] = cards if len(cards) <= room else cards[: room - 1]
        place |= dict.fromkeys(cards, -row) | {card: card for card in kept[row]}
        row_of[-row] = row

    placed = {task: place[card] for task, card in card_of.items() if card in place}
    on_path = {(a, b) for a, b in pairwise(card for card in path if card in place) if row_of[a] < row_of[b]}
    before = edges.between(scene.survey, placed, row_of, on_path)
    scene.plan.tasks([card for cards in kept.values() for card in cards])

    def name(card: int) -> str:
        return label(card) if card > 0 else f"{kind}-{-card}"

    def linked(card: int) -> Json:
        sources = before.get(card, ())
        return {
            "after": [name(source) for source in sources],
            "critical_after": next((name(source) for source in sources if (source, card) in on_path), None),
        }

    def drawn(card: int) -> Json:
        task = scene.plan.task(card)
        whole = folds.is_folded(scene, card) and task.state != "failed"
        return (scene.folded_card(task) if whole else scene.card(task)) | linked(card)

    found = []
    for row in shown:
        views = [drawn(card) for card in kept[row]]
        if hidden := len(rows[row]) - len(views):
            views.append({"id": name(-row), "more": hidden} | linked(-row))
        count = len(scene.waves[row]) if kind == "wave" else None
        found.append({"key": name(-row), "kind": kind, "number": row, "count": count, "cards": views})
    left = sum(len(rows[row]) for row in numbers[len(shown) :])
    return found, [{"key": kind, "kind": kind, "cards": [{"id": kind, "more": left}]}] if left else []
