"""What is not read is refused by name, and quickly."""

import gzip

import libsbml
import pytest
from hypothesis import given
from hypothesis import strategies as st

from lazaretto.models.errors import Refusal
from tests.helpers import refusal_of
from tests.sbml_files import imported, sir_file

FILE = sir_file()
MATH = "<ci> gamma </ci>"


def algebraic(model):
    model.createAlgebraicRule().setMath(libsbml.parseL3Formula("S + I + R - 1000"))


def growing(model):
    model.getCompartment("town").setConstant(False)


COMP = 'xmlns:comp="http://www.sbml.org/sbml/level3/version1/comp/version1" comp:required="true" '
ELSEWHERE = (
    '<comp:listOfExternalModelDefinitions><comp:externalModelDefinition comp:id="m" '
    'comp:source="other.xml"/></comp:listOfExternalModelDefinitions></sbml>'
)
UNSUPPORTED = {
    "'algebraicRule'": sir_file(edit=algebraic),
    "'fast'": sir_file(level=(3, 1), edit=lambda model: model.getReaction(0).setFast(True)),
    "'delay'": sir_file("beta * S * delay(I, 2) / 1000"),
    "'rateOf'": sir_file("beta * rateOf(R)"),
    "'arctan'": sir_file("arctan(I)"),
    "'kineticLaw'": sir_file(edit=lambda model: model.getReaction(0).unsetKineticLaw()),
    "'full'": sir_file(events=[("full", "I > 100", {"beta": "0.1"})]),
    "'late' has a 'delay'": sir_file(events=[("late", "time > 9", {"beta": "0.1"}, "3")]),
    "'weekly'": sir_file(events=[("weekly", "sin(time) > 0", {"beta": "beta / 2"})]),
    "'adapt' sets 'beta' from the state": sir_file(
        events=[("adapt", "time > 9", {"beta": "1 / I"})]
    ),
    "'double'": sir_file(events=[("double", "time > 9", {"I": "2 * I"})]),
    "'swap'": sir_file(events=[("swap", "time > 9", {"I": "R", "R": "I"})]),
    "order matters": sir_file(events=[(n, "time > 9", {"beta": v}) for n, v in ("a1", "b2")]),
    "'town' changes its size": sir_file(rates={"town": "0.1"}, edit=growing),
    "'beta' has no finite value": sir_file(parameters={"beta": None}),
    "'I' starts below 0": sir_file(species={"I": -1}),
    "'nobody', which is not declared": sir_file("nobody * I"),
    "'comp'": FILE.replace('level="3"', COMP + 'level="3"').replace("</sbml>", ELSEWHERE),
    "level 1": '<sbml xmlns="http://www.sbml.org/sbml/level1" level="1" version="2"/>',
}


@pytest.mark.parametrize("words", UNSUPPORTED)
def test_what_would_change_the_numbers_is_named(words):
    refusal = refusal_of(imported, UNSUPPORTED[words])
    assert refusal.code == "unsupported_sbml"
    assert words in str(refusal)


def with_doctype(declarations):
    return FILE.replace("<sbml", f"<!DOCTYPE sbml [{declarations}]><sbml").replace(
        "<model", '<model name="&a;"'
    )


INVALID = [
    (b"", "holds no SBML"),
    (b"date,cases\n2024-03-01,3\n", "not SBML"),
    (bytes(range(256)), "not SBML"),
    ("<html><body>Not found</body></html>", "'html'"),
    (gzip.compress(FILE.encode()), "archive"),
    (FILE[: len(FILE) // 2], "cut off"),
    (FILE.replace("</listOfSpecies>", ""), "mismatched tag"),
    (with_doctype('<!ENTITY a "text">'), "DOCTYPE"),
    (with_doctype('<!ENTITY a SYSTEM "other.txt">').encode("utf-16"), "DOCTYPE"),
    (FILE.replace('value="0.3"', 'value="much"'), "Line"),
    (FILE.replace("<times/>", "<import/>"), "Line"),
    (FILE.replace('id="gamma"', 'id="beta"'), "Two elements"),
    (FILE.replace('species="R"', 'species="Q"'), "'Q'"),
    (sir_file(parameters={"a": 1, "b": 1}, rules={"a": "b", "b": "a"}), "circle"),
    (sir_file("f(I)", functions={"f": "lambda(x, f(x))"}), "calls itself"),
]


@pytest.mark.parametrize(("content", "words"), INVALID, ids=[each[1] for each in INVALID])
def test_a_file_that_is_no_valid_sbml(content, words):
    refusal = refusal_of(imported, content)
    assert refusal.code == "invalid_sbml"
    assert words in str(refusal)


def doubling(call):
    functions = {"f0": "lambda(x, x * x + x)"}
    functions |= {f"f{n + 1}": f"lambda(x, {call.format(f=f'f{n}')})" for n in range(60)}
    return sir_file("f60(I)", functions=functions)


TOO_LARGE = {
    "shared calls": lambda: doubling("{f}(x) + {f}(x)"),
    "nested calls": lambda: doubling("{f}({f}(x))"),
    "deep": lambda: FILE.replace(MATH, "<apply><minus/>" * 50_000 + MATH + "</apply>" * 50_000),
    "wide": lambda: FILE.replace(MATH, MATH * 200_000),
    "bytes": lambda: FILE + " " * 10_000_000,
}


@pytest.mark.parametrize("kind", TOO_LARGE)
def test_a_file_past_a_limit(kind):
    assert refusal_of(imported, TOO_LARGE[kind]()).code == "limit_exceeded"


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "iso-8859-1"])
def test_encodings(encoding):
    text = FILE.replace("<model", '<model name="Rubéole"')
    stated = text.replace("UTF-8", encoding.removesuffix("-sig"))
    assert imported(stated.encode(encoding)).title == "Rubéole"


def test_an_unknown_infected_species_gets_the_nearest_name():
    refusal = refusal_of(imported, FILE, infected=["i"])
    assert refusal.faults == [("/infected", "Unknown species 'i'. Did you mean 'I'?")]


@given(st.integers(0, len(FILE.splitlines()) - 1), st.integers(0, len(FILE.splitlines()) - 1))
def test_a_file_with_a_line_lost_or_moved_is_read_or_refused(lost, place):
    lines = FILE.splitlines()
    for changed in (
        lines[:lost] + lines[lost + 1 :],
        [*lines[:place], lines[lost], *lines[place:]],
    ):
        try:
            assert imported("\n".join(changed)).scenario.model.compartments
        except Refusal as refusal:
            assert refusal.code in ("invalid_sbml", "unsupported_sbml")  # noqa: PT017
