"""The arrows between cards, where one card may stand for many tasks."""

from collections.abc import Iterator, Mapping

from taskwave.service.core.graph_loading import OpenWork


def between(
    open_work: OpenWork, card_of: Mapping[int, int], row_of: Mapping[int, int], always: Mapping[int, int]
) -> dict[int, list[int]]:
    """Map each card to the cards in earlier rows that it waits for, without arrows that other arrows imply.

    `card_of` maps tasks to cards, and `row_of` maps cards to rows. `always` maps a card to one whose arrow is kept
    even if it is implied. A dependency through a task with no card still counts. For speed, a set of cards is stored
    as the bits of an int.
    """
    cards = sorted(set(card_of.values()), key=lambda card: (row_of[card], card))
    bit = {card: 1 << n for n, card in enumerate(cards)}
    waits = _waits(open_work, {task: bit[card] for task, card in card_of.items()}) if cards else {}

    found: dict[int, list[int]] = {}
    upstream: list[int] = []
    earlier = 0
    for n, card in enumerate(cards):
        if n and row_of[cards[n - 1]] != row_of[card]:
            earlier = bit[card] - 1
        direct, implied = waits.get(bit[card], 0) & earlier, 0
        for source in _positions(direct):
            implied |= upstream[source]
        upstream.append(direct | implied)
        found[card] = [cards[source] for source in _positions(direct & ~implied)]
    for target, source in always.items():
        if source not in found[target]:
            found[target].append(source)
    return found


def _waits(open_work: OpenWork, bit_of: Mapping[int, int]) -> dict[int, int]:
    """Map a card's bit to the bits of the nearest cards that any of its tasks waits for. It may include its own."""
    graph = open_work.remaining.graph
    before, is_work, nodes = graph.before, graph.is_work, graph.nodes
    nearest = [0] * len(before)
    for cause, orphans in open_work.cancelled.items():
        for orphan in orphans:
            nearest[graph.start(orphan)] |= bit_of.get(cause, 0)
    waits: dict[int, int] = {}
    for vertex in graph.order:
        bits = nearest[vertex]
        for source in before[vertex]:
            bits |= nearest[source]
        if is_work[vertex] and (own := bit_of.get(nodes[vertex].id)):
            if bits != own:  # most tasks in a folded card wait only for others in it
                waits[own] = waits.get(own, 0) | bits
            bits = own
        nearest[vertex] = bits
    return waits


def _positions(bits: int) -> Iterator[int]:
    while bits:
        lowest = bits & -bits
        yield lowest.bit_length() - 1
        bits ^= lowest
