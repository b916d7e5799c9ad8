"""Interventions on a parameter that the model's own conditions retire during the run."""

from collections.abc import Iterator, Sequence

import numpy as np

from lazaretto.models.arrays import Floats
from lazaretto.models.engine.driver import layout
from lazaretto.models.errors import quoted
from lazaretto.models.language import terms
from lazaretto.models.language.model import Model
from lazaretto.models.language.terms import Term
from lazaretto.models.notices import RunNotice, listed
from lazaretto.models.scenario.interventions import ResolvedIntervention

_MOST_PHASES, _MOST_NAMED = 50, 4
_REPEATING = ("floor", "sin", "cos")


def _foreseeable(model: Model, acted_on: set[int]) -> list[Term]:
    """The comparisons of time and parameters that no intervention moves, and that do not repeat."""
    unforeseen: set[Term] = set()
    for term in (every := terms.in_order(flow.rate for flow in model.flows)):
        if (
            term.op in ("state", "past", *_REPEATING, *terms.ACROSS)
            or (term.op == "input" and term.index in acted_on)
            or not unforeseen.isdisjoint(term.args)
        ):
            unforeseen.add(term)
    return [term for term in every if term.op in ("<", "<=") and term not in unforeseen]


def _read(roots: Sequence[Term], truths: dict[Term, Term]) -> set[int]:
    return set(terms.leaves(terms.rewrite(roots, truths.get), "input"))


def _successors(model: Model, parameter: int, truths: dict[Term, Term]) -> list[str]:
    """What is read in its place by the simplest derived value that used to read it."""
    readers = (
        term for term in model.derived.values() if parameter in terms.leaves([term], "input")
    )
    after = [read for term in readers if (read := _read([term], truths)) and parameter not in read]
    simplest = min(after, key=len, default=set())
    return [name for name, index in model.parameters.items() if index in simplest][-_MOST_NAMED:]


def about_idle_interventions(
    model: Model, interventions: Sequence[ResolvedIntervention], inputs: Floats, times: Floats
) -> Iterator[RunNotice]:
    acting = [each for each in interventions if each.form.parameter >= 0]
    if not (acting and model.conditions and model.reads_time):
        return
    if not (comparisons := _foreseeable(model, {each.form.parameter for each in acting})):
        return
    values = np.array(
        np.broadcast_arrays(times, *terms.values_at(comparisons, None, inputs, times))
    )
    starts = np.append(0, 1 + np.flatnonzero(np.diff(values[1:]).any(axis=0)))[-_MOST_PHASES:]
    phases = [
        dict(zip(comparisons, map(terms.number, values[1:, at]), strict=True)) for at in starts
    ]
    rates = [flow.rate for flow in model.flows]
    read = [_read(rates, truths) for truths in phases]
    for each in acting:
        parameter, numbers = each.form.parameter, each.numbers
        last = max((at for at, own in enumerate(read) if parameter in own), default=len(read) - 1)
        if last == len(read) - 1:
            continue
        day = float(times[starts[last + 1]])
        if each.form.repeats or numbers[layout.END] + numbers[layout.LAG] > day:
            message = (
                f"From day {day:.6g} the model's conditions no longer read "
                f"{quoted(list(model.parameters)[parameter])}, so {quoted(each.name)} does nothing "
                "from then on."
            )
            if others := _successors(model, parameter, phases[-1]):
                message += f" They then read {listed(others)}: act on that instead."
            yield RunNotice("idle_intervention", message)
