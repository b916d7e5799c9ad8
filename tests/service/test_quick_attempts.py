"""What the server's own threads do, which nothing can stop, is bounded by counts."""

import collections
import json
import sys
from unittest import mock

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from lazaretto.models import catalog
from lazaretto.models.context import Context
from lazaretto.models.engine import solve
from lazaretto.models.engine.codegen.jit import Code
from lazaretto.models.engine.driver import entry
from lazaretto.models.engine.native.library import EntryPoint
from lazaretto.models.errors import Refusal
from lazaretto.models.language import terms
from lazaretto.models.unstoppable import NotQuick, unstoppable
from lazaretto.service.formats.media import CSV, JSON
from lazaretto.service.workers.tasks import (
    MOST_QUICK_BYTES,
    Compute,
    attempt_quickly,
    compile_catalog,
)
from tests.helpers import flow, scale, single, sir

MOST_CALLS, MOST_EVALUATIONS = 600_000, 2_000_000
LONG = st.sampled_from([1, 2, 30, 190])
SIZES = st.sampled_from([1e-9, 0.01, 0.5, 1, 7, 365, 24_000, 1e5, 1e12])


@pytest.fixture(scope="module", autouse=True)
def _started():
    compile_catalog()


def work_of(request, operation="simulate", form=JSON):
    """Every call of Python or C, by name, and the solver's evaluations."""
    counts, real = collections.Counter(), entry.solve_batch

    def solve_batch(*arguments):
        failures = real(*arguments)
        counts["evaluations"] += int(solve._outcomes(arguments[-3])["evaluations"].sum())
        return failures

    def count(frame, event, _):
        counts["calls"] += event in ("call", "c_call")
        if event == "call":
            counts["terms"] += frame.f_code is terms.Term.__init__.__code__
            counts["compiler"] += (
                "llvmlite" in frame.f_code.co_filename and "parse" in frame.f_code.co_name
            )

    task, body = Compute(operation, form), json.dumps(request, separators=",:").encode()
    if len(body) > MOST_QUICK_BYTES:
        return "not tried", counts
    with mock.patch.object(entry, "solve_batch", solve_batch):
        sys.setprofile(count)
        try:
            attempt_quickly(task, body, Context(quick=True))
        except (NotQuick, Refusal) as error:
            return type(error), counts
        finally:
            sys.setprofile(None)
    return "answered", counts


@st.composite
def definitions(draw):
    count = draw(st.sampled_from([1, 3, 60]))
    rate = draw(st.sampled_from(["X0", "delay(X0, 1)", "sin(t * X0)", "if(X0 < 1, 1, floor(t))"]))
    nested = {f"d{n + 1}": f"delay(d{n}, {n + 1}) + d{n}" for n in range(draw(st.integers(0, 25)))}
    return single(
        rate,
        compartments=[f"X{n}" for n in range(count)],
        flows=[
            flow(f"X{n}", f"X{(n + 1) % count}" if count > 1 else None, rate) for n in range(count)
        ],
        derived={"d0": "X0", **nested},
    )


@st.composite
def scenarios(draw):
    model = catalog.model(model_id := draw(st.sampled_from(list(catalog.entries()))))
    compartment, parameter, series = (
        st.sampled_from(list(names))
        for names in (model.compartments, model.parameters, model.series)
    )
    trigger = st.builds(
        lambda s, x: {"series": s, "on_above": 1.01 * x, "off_below": x}, series, SIZES
    )
    points = st.sampled_from([2, 1_000]).map(
        lambda n: {"time": [*range(n)], "values": [1, 2] * (n // 2)}
    )
    moved = {"source": compartment, "target": compartment}
    scaled = {"kind": st.just("scale"), "parameter": parameter, "factor": SIZES}
    intervention = st.one_of(
        st.fixed_dictionaries(scaled, optional={"trigger": trigger, "lag": SIZES, "ramp": SIZES}),
        st.builds(lambda p, x: scale(0.5, p, end_day=x / 2, every=x), parameter, SIZES),
        st.fixed_dictionaries(
            {"kind": st.just("transfer"), "amount": SIZES, "every": SIZES, **moved}
        ),
        st.fixed_dictionaries({"kind": st.just("campaign"), "per_day": SIZES, **moved}),
        st.builds(
            lambda p, x: {"kind": "schedule", "action": "scale", "parameter": p, **x},
            parameter,
            points,
        ),
    )
    fields = {
        "days": SIZES,
        "step": SIZES,
        "start_date": st.just("2020-01-01"),
        "series": st.lists(series, max_size=30),
        "parameters": st.dictionaries(parameter, SIZES, max_size=3),
        "interventions": st.builds(lambda each, n: [each] * n, intervention, LONG),
        "thresholds": st.builds(
            lambda s, n: [{"name": f"t{k}", "series": s, "value": k} for k in range(n)],
            series,
            LONG,
        ),
        "initial": st.dictionaries(
            compartment, SIZES | st.just("N / 1e3" + " + 1" * 900), max_size=2
        ),
        "stages": st.dictionaries(compartment, st.sampled_from([2, 100, "fixed"]), max_size=1),
        "model": definitions(),
        "preset": st.sampled_from([*catalog.entry(model_id).presets, "ab" * 100]),
        "ab" * 100: st.just(1),
    }
    chosen = draw(st.lists(st.sampled_from(list(fields)), max_size=4))
    return {"model": model_id} | {name: draw(fields[name]) for name in chosen}


@settings(max_examples=400)
@given(scenarios(), st.sampled_from([JSON, CSV]))
@example({"model": "sir", "days": 24_000, "start_date": "2020-01-01"}, CSV)
@example({"model": "sir", "days": 49_000, "series": ["I"], "start_date": "2020-01-01"}, CSV)
@example({"model": "sir", "interventions": [scale(0.9, end_day=1, every=2)] * 190}, JSON)
@example({"model": "sir"} | {"ab" * 95 + str(n): 1 for n in range(90)}, JSON)
def test_no_request_makes_a_thread_build_or_work_past_a_bound(scenario, form):
    _, counts = work_of(scenario, form=form)
    assert (counts["terms"], counts["compiler"]) == (0, 0)
    assert counts["calls"] < MOST_CALLS
    assert counts["evaluations"] < MOST_EVALUATIONS


@given(definitions())
def test_a_users_model_is_never_built_on_a_thread(definition):
    for operation, request in (("validate", definition), ("simulate", {"model": definition})):
        outcome, counts = work_of(request, operation)
        assert (outcome, counts["terms"]) == (NotQuick, 0)


@pytest.mark.parametrize("model_id", catalog.entries())
def test_the_catalogs_everyday_runs_stay_on_the_thread(model_id):
    model = catalog.model(model_id)
    lockdown = scale(0.5, next(iter(model.parameters)), start_day=30, end_day=60)
    presets = [{"preset": name} for name in catalog.entry(model_id).presets]
    for fields in ({}, {"interventions": [lockdown], "series": list(model.series)}, *presets):
        outcome, counts = work_of({"model": model_id, **fields})
        assert (outcome, counts["evaluations"] > 0) == ("answered", True), fields


def test_each_way_of_building_refuses_an_unstoppable_thread():
    not_loaded = EntryPoint(entry.evaluate_batch.function)
    for build in (
        lambda: Code(""),
        lambda: terms.number(7.25),
        not_loaded,
    ):
        with unstoppable(), pytest.raises(NotQuick):
            build()
    assert work_of({"model": sir()})[0] is NotQuick
