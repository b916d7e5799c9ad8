"""Splits a model into groups, and says what in it does not suit them."""

import math
from collections.abc import Iterator

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from lazaretto.models.arrays import Floats
from lazaretto.models.engine.cells import base_placement, moves_of
from lazaretto.models.engine.equations.breakpoints import inner_terms
from lazaretto.models.engine.equations.conditions import located_switches
from lazaretto.models.engine.equations.stays import row_owners
from lazaretto.models.errors import Refusal, check_limit, check_working_memory, quoted, within
from lazaretto.models.language import terms
from lazaretto.models.language.build import load_model
from lazaretto.models.language.groups import Groups
from lazaretto.models.language.meeting import with_meet
from lazaretto.models.language.model import Model, per_model
from lazaretto.models.language.scaling import degrees
from lazaretto.models.notices import RunNotice, listed
from lazaretto.models.scenario.contacts import invalid
from lazaretto.schemas.limits import Limits

_BYTES_A_ROW = 300
_NOTABLE_CHANGE, _IMPLICIT_STEPS = 0.1, 16


def in_groups(plain: Model, groups: Groups, limits: Limits) -> Model:
    with within("/model"):
        model = load_model(plain.definition, limits, groups)
        if any(flow.infection for flow in model.flows) and not (_meets(model) or model.moving):
            at, text = with_meet(plain, limits)
            detail = (
                "No rate says who meets whom, so each group would have an epidemic of its own. "
                f"Put the infectious share inside meet(), as in {quoted(text, 1000)}."
            )
            raise Refusal("invalid_model", at, detail)
    if fixed := model.names(r for r in model.moving if model.stages.get(r) == math.inf):
        detail = (
            f"People cannot move during the 'fixed' stay in {listed(fixed)}. Give it a number of "
            "'stages'."
        )
        raise invalid(f"/groups/{groups.moving_axes[0]}/moves", detail)
    rows = len(row_owners(model)) + len(model.flow_names) + 1
    most = limits.max_working_bytes // (_BYTES_A_ROW * rows)
    fix = f"This model fits in {most:,} groups"
    check_working_memory(_BYTES_A_ROW * rows * groups.cells, limits, "/groups", fix)
    if switches := _switches_in_each_cell(model):
        most, what = limits.max_compartments, "conditions and steep terms to follow in its groups"
        fix = f"This model fits in {most // switches:,} groups"
        check_limit(switches * groups.cells, most, "max_compartments", what, "/groups", fix)
    return model


@per_model
def _meets(model: Model) -> bool:
    found = terms.in_order(flow.rate for flow in model.flows)
    return any(term.op in (terms.CONTACTS, terms.EVENLY) for term in found)


@per_model
def _switches_in_each_cell(model: Model) -> int:
    """Those that the state drives. Each is located by working out all cells, many times a step."""
    found = [*located_switches(model), *inner_terms(model)]
    driven = [term for term in found if term.reads & ~terms.READS_TIME]
    return sum(base_placement(model).are_local(driven))


def about_the_groups(model: Model, tables: Floats, days: float) -> list[RunNotice]:
    return [*_about_the_rates(model), *_about_sizes(model, tables, days)]


@per_model
def _about_the_rates(model: Model) -> list[RunNotice]:
    found, groups = [], model.groups
    unmixed = [each.name for each in groups.dimensions if each.layers or not each.moves]
    if model.has_infection and unmixed and not _meets(model):
        message = (
            f"No rate has meet(), so there are no contacts across {listed(unmixed)}: infection "
            "leaves a group only with those who move."
        )
        found.append(RunNotice("contacts_unused", message))
    if groups.cells > 1 and (flows := list(_out_of_scale(model))):
        message = (
            f"The rate at {', '.join(flows[:12])} does not keep in step with its group's size, so "
            "the groups do not add up to the model without them. Write infection as beta * S * "
            "meet(I / N), and a rate for everyone as nu * N / population."
        )
        found.append(RunNotice("not_by_group_size", message))
    return found


def _reads_a_value_by_label(model: Model, rate: terms.Term) -> bool:
    own = {model.parameters[name] for name, labels in model.groups.by_label if labels}
    return not own.isdisjoint(terms.leaves([rate], "input"))


def _out_of_scale(model: Model) -> Iterator[str]:
    degree = degrees([*(flow.rate for flow in model.flows), *model.met])
    counts = {term for term in model.met if degree[term] > 0}
    for at, flow in enumerate(model.flows):
        maps = (term for term in terms.in_order([flow.rate]) if term.op in terms.ACROSS)
        meets_counts = bool(counts) and any(term.args[0] in counts for term in maps)
        is_off = abs(degree[flow.rate] - 1) > 0 and flow.rate is not terms.ZERO
        if meets_counts or (is_off and not _reads_a_value_by_label(model, flow.rate)):
            yield f"/flows/{at}"


@per_model
def _relies_on_sizes(model: Model) -> bool:
    """Births by label may be there to keep the sizes as they are."""
    found = terms.in_order(flow.rate for flow in model.flows)
    births = (flow.rate for flow in model.flows if flow.source is None and not flow.infection)
    is_balanced = any(_reads_a_value_by_label(model, rate) for rate in births)
    return any(term.op == terms.OWN_SIZE for term in found) and not is_balanced


def _about_sizes(model: Model, tables: Floats, days: float) -> Iterator[RunNotice]:
    groups = model.groups
    for axis in groups.moving_axes if _relies_on_sizes(model) else ():
        labels, first = groups.dimensions[axis].labels, groups.tables.label_shares[axis]
        sizes = start = tables[first : first + len(labels)]
        step = moves_of(groups, tables, axis).matrix(len(labels)) * (days / _IMPLICIT_STEPS)
        if not np.abs(step.data).max(initial=0) < 1e14:
            continue
        factors = splu((sparse.identity(len(labels)) - step).tocsc())
        for _ in range(_IMPLICIT_STEPS):
            sizes = factors.solve(sizes)
        changes = np.divide(sizes - start, start, out=np.zeros(len(labels)), where=start > 0)
        if abs(change := changes[worst := np.abs(changes).argmax()]) > _NOTABLE_CHANGE:
            message = (
                f"The moves alone change the size of {quoted(labels[worst])} by about "
                f"{change:+.0%} over the run, while its N stays. Balance them, or divide by the "
                "sum of the compartments in place of N."
            )
            yield RunNotice("sizes_change", message)
