import pytest

from tests.helpers import flow, run, sir


@pytest.mark.parametrize("infectious", ["I", "delay(I, 2)"])
def test_a_compartment_written_as_the_remainder_has_its_endemic_size(infectious):
    model = sir(f"beta * (N - I - R) * {infectious} / N", flows=[flow("R", "S", "0.01 * R")])
    (endemic,) = run("analyze", model=model).endemic
    assert endemic.state["S"] == pytest.approx(1e6 / 3, rel=1e-9)
