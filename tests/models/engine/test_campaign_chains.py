import gc
import weakref

import pytest

from lazaretto.models.engine import variants
from lazaretto.models.engine.codegen import model_code
from lazaretto.models.engine.equations.right_hand_side import right_hand_side
from lazaretto.models.language import terms
from lazaretto.models.language.build import build_model
from lazaretto.models.validation import validate
from lazaretto.schemas.definition import ModelDefinition
from lazaretto.schemas.limits import Limits
from tests.helpers import assert_exact, flow, refusal_of, simulate


def row_of(count):
    names = [f"c{n}" for n in range(count)]
    return {"compartments": names, "flows": [flow("c0", "c1", "0")], "population": 1_000}


def campaigns(links, per_day=lambda n: 10):
    return [
        {"kind": "campaign", "source": f"c{a}", "target": f"c{b}", "per_day": per_day(a)}
        for a, b in links
    ]


def built(count):
    return build_model(validate(ModelDefinition, row_of(count)), Limits())


@pytest.mark.parametrize("order", [1, -1])
def test_a_chain_passes_on_what_arrives_up_to_what_each_link_wants(order):
    links = [(n, n + 1) for n in range(39)][::order]
    chain = campaigns(links, lambda n: {0: 10, 20: 4}.get(n, 50))
    final = simulate(row_of(40), days=30, interventions=chain).summary.final
    assert_exact(list(final.values()), [700, *[0] * 19, 180, *[0] * 18, 120])


def test_a_chains_equations_take_work_in_proportion_to_its_length(monkeypatch):
    made, real, model = [], terms._shared, built(499)
    monkeypatch.setattr(terms, "_shared", lambda *a, **k: made.append(1) or real(*a, **k))
    right_hand_side(model, tuple((n, n + 1, ()) for n in range(498)))
    assert 499 < len(made) < 40 * 499


def test_a_circle_keeps_its_people_and_a_huge_one_is_refused_before_it_is_built():
    circle = campaigns([(0, 1), (1, 2), (2, 0), (2, 3)], lambda n: {0: 10}.get(n, 20))
    final = simulate(row_of(4), days=10, interventions=circle).summary.final
    assert_exact(list(final.values()), [950, 0, 0, 50])
    huge = campaigns((n, (n + 1) % 499) for n in range(499))
    refusal = refusal_of(simulate, row_of(499), interventions=huge)
    assert (refusal.code, "in a circle" in str(refusal)) == ("limit_exceeded", True)


def test_code_for_campaigns_is_weighed_and_freed_while_the_models_own_stays(monkeypatch):
    monkeypatch.setattr(variants, "CAPACITY", 20_000)
    model = built(41)
    own = model_code.constants(model, ())
    codes = [weakref.ref(model_code.constants(model, ((0, n, ()),))) for n in range(1, 41)]
    gc.collect()
    assert [code() is not None for code in codes] == [False] * 30 + [True] * 10
    assert model_code.constants(model, ()) is own
