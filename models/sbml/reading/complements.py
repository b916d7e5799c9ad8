"""People whom a file never lists, or only gives a rule, as in S = N - I - R.

Their number follows from the others', but the population, R0 and the attack rate need them as a
compartment.
"""

from collections.abc import Collection
from typing import Any

from lazaretto.models.language import terms
from lazaretto.models.language.terms import Term
from lazaretto.models.sbml.reading.flows import Flow
from lazaretto.models.sbml.reading.network import Network
from lazaretto.models.sbml.reading.pieces import varying_terms
from lazaretto.models.sbml.reading.start import Start, apply_everywhere
from lazaretto.models.sbml.symbols import read_by

_SUMS, _STEPS_A_STATE = ("+", "-", "neg"), 20


def _subtracted(root: Term, start: Start, varying: set[Term], infected: set[Term]) -> set[Term]:
    """The states that it takes from a constant, if it does nothing else and they are the hosts."""
    found, waiting, has_a_total = set[Term](), [(root, 1)], False
    for _ in range(_STEPS_A_STATE * (len(start.states) + 1)):
        term, sign = waiting.pop()
        if term not in varying:
            has_a_total = True
        elif term.op in _SUMS:
            waiting += [(each, sign) for each in term.args[:-1]]
            waiting.append((term.args[-1], sign if term.op == "+" else -sign))
        elif term in start.in_full:
            waiting.append((start.in_full[term], sign))
        elif sign < 0 and term in start.states and term not in found:
            found.add(term)
        else:
            break
        if not waiting:
            are_hosts = found & infected if infected else len(found) == len(start.states)
            return found if has_a_total and are_hosts else set()
    return set()


def name_complements(network: Network, start: Start, infected: set[Term]) -> bool:
    """Gives a rule to each that is written out in a rate. Says whether there was one."""
    roots = dict.fromkeys([*network.rules.values(), *network.rates.values()])
    varying = varying_terms([*roots, *start.in_full.values()], start.varying)
    factors = (
        each for term in terms.in_order(roots) if term.op in ("*", "/") for each in term.args
    )
    found = [
        each
        for each in dict.fromkeys(factors if infected else ())
        if each.op in _SUMS and each not in roots and _subtracted(each, start, varying, infected)
    ]
    named = {each: network.symbols.new("S") for each in found}
    apply_everywhere(network, named)
    network.rules |= {symbol: each for each, symbol in named.items()}
    return bool(named)


def complements_in(start: Start, infected: set[Term]) -> dict[Term, set[Term]]:
    """Each with the states that it complements."""
    varying = varying_terms(start.in_full.values(), start.varying)
    found = {s: _subtracted(rule, start, varying, infected) for s, rule in start.in_full.items()}
    return {symbol: own for symbol, own in found.items() if own and start.numbers[symbol] >= 0}


def is_susceptible(
    symbol: Term, others: set[Term], flows: list[Flow], start: Start, infected: set[Term]
) -> bool:
    """Not so the room that is left under a carrying capacity, beside susceptibles of its own."""
    entering = [each for each in flows if each.target in others & infected]
    read = read_by(*(each.rate for each in entering if each.source is None))
    is_read = symbol in read or any(
        others <= set(read_by(start.in_full[each])) for each in read if each in start.in_full
    )
    return is_read and not any(each.source in others - infected for each in entering)


def _ends(source: Term | None, target: Term | None, symbol: Term, others: Collection[Term]) -> Any:
    if source in others or target in others:
        return {"source": source or symbol, "target": target or symbol}
    return {}


def closed_with(
    symbol: Term, others: set[Term], flows: list[Flow], transfers: list[dict[str, Any]]
) -> list[Flow] | None:
    """The flows with it at each open end, and so too the transfers, in place.

    None if those states trade with any other, or have no open end.
    """
    pairs = [each[1:3] for each in flows] + [(e.get("source"), e.get("target")) for e in transfers]
    ends = {end for pair in pairs if not others.isdisjoint(pair) for end in pair}
    if ends - others != {None}:
        return None
    for each in transfers:
        each |= _ends(each.get("source"), each.get("target"), symbol, others)
    return [each._replace(**_ends(each.source, each.target, symbol, others)) for each in flows]
