import pytest

from tests.support import kitchener


@pytest.mark.slow
def test_the_riskiest_twentieth_of_the_pipes_has_over_half_of_the_later_breaks(client):
    kitchener.store(client)
    found = kitchener.seven_years_from(client, 2016, kitchener.MODEL)
    assert (found["assets"], found["observed"]) == (13_075, 491)
    assert found["top_share"] >= 0.54
    assert found["constant_rate"]["top_share"] == pytest.approx(0.05)
    assert found["brier"] < min(found[rule]["brier"] for rule in ("constant_rate", "past_failures"))
