import numpy as np
import pytest

import lazaretto
from lazaretto.models.operations import OPERATIONS


def test_every_operation_is_offered():
    assert set(OPERATIONS) <= set(lazaretto.__all__)


def test_arrays_are_taken_and_nan_is_a_gap_only_in_observations():
    dates = np.arange("2024-01-01", "2024-01-07", dtype="datetime64[D]").astype("datetime64[ns]")
    values = np.expm1(0.3 * np.arange(6))
    values[3] = np.nan
    result = lazaretto.growth(dates=dates, values=values)
    assert (result.growth_rate.value, len(result.time)) == (pytest.approx(0.3), 5)
    with pytest.raises(lazaretto.Refusal, match="NaN"):
        lazaretto.simulate(model="sir", days=np.float64("nan"))


def test_an_echo_can_be_changed_and_sent_again():
    first = lazaretto.simulate(model="sir", parameters={"beta": np.float32(0.5)})
    again = lazaretto.simulate(first.scenario, days=np.int64(10))
    np.testing.assert_allclose(again.series["I"], first.series["I"][:11], rtol=1e-8)
