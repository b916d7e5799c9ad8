"""Which equilibria at neighbouring values lie on one branch. In doubt, they stay unjoined."""

import itertools
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from lazaretto.schemas.analysis import Bifurcation, BifurcationPoint, Equilibrium, Stability


class Node(NamedTuple):
    value: float
    infected: float
    stability: Stability | None


Link = tuple[Node, Node]


def nodes(result: Bifurcation, value: float, states: Sequence[Equilibrium | None]) -> list[Node]:
    found = []
    for each in filter(None, states):
        people = [each.state[name] for name in result.infected]
        total = sum(float("nan") if count is None else count for count in people)
        found.append(Node(value, total, each.stability))
    return found


def stability_of(link: Link) -> Stability | None:
    """A marginal end is where stability changes, so the other end speaks for the link."""
    kinds = {node.stability for node in link} - {"marginal"}
    return "marginal" if not kinds else kinds.pop() if len(kinds) == 1 else None


def _continued(left: list[Node], right: list[Node]) -> Iterator[Link]:
    if len(left) == len(right) == 1 or [n.stability for n in left] == [n.stability for n in right]:
        yield from zip(left, right, strict=True)
        return

    def nearest(node: Node, among: list[Node]) -> Node:
        return min(among, key=lambda other: abs(other.infected - node.infected))

    # A branch begins or ends here. One that goes on keeps its stability, and stays closest.
    for node in left if right else []:
        match = nearest(node, right)
        if match.stability == node.stability and nearest(match, left) == node:
            yield node, match


def _disease_free(result: Bifurcation, a: BifurcationPoint, b: BifurcationPoint) -> Iterator[Link]:
    ends = nodes(result, a.value, [a.disease_free]) + nodes(result, b.value, [b.disease_free])
    if len(ends) == 2:
        is_located = any(end.stability == "marginal" for end in ends)
        if not is_located and result.threshold is not None and a.value < result.threshold < b.value:
            ends.insert(1, Node(result.threshold, 0, "marginal"))
        yield from itertools.pairwise(ends)


def _from_the_threshold(result: Bifurcation) -> Iterator[Link]:
    """The lowest endemic state on the side that `direction` names, if it is new on that side."""
    if result.threshold is None or result.direction is None:
        return
    near = 1e-9 * (result.along.upper - result.along.lower)
    before = [point for point in result.points if point.value < result.threshold - near][-1:]
    after = [point for point in result.points if point.value > result.threshold + near][:1]
    is_forward = result.direction == "forward"
    for side, other in ((before, after), (after, before)):
        for point in side:
            is_new = len(point.endemic) == 1 + sum(len(each.endemic) for each in other)
            if is_new and point.r0 is not None and (point.r0 > 1) == is_forward:
                lowest = nodes(result, point.value, point.endemic)[0]
                if lowest.stability == ("stable" if is_forward else "unstable"):
                    yield Node(result.threshold, 0, "marginal"), lowest


def links(result: Bifurcation) -> tuple[list[Link], list[Link]]:
    """Those between disease-free states, and those between endemic ones."""
    free, endemic = [], list(_from_the_threshold(result))
    for a, b in itertools.pairwise(result.points):
        free += list(_disease_free(result, a, b))
        endemic += _continued(nodes(result, a.value, a.endemic), nodes(result, b.value, b.endemic))
    return free, endemic
