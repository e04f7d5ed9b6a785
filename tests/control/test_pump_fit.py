"""How far the evidence moves a pump's fitted head."""

import pytest

from controller.control.estimate.pump_fit import KNOWN_HEAD, UNKNOWN_HEAD
from controller.control.stages import Stages
from tests.scenarios.sites import make_site


def fits():
    return [pump.fit for pump in Stages(make_site()).set]


def test_one_odd_finding_barely_moves_a_known_head_and_a_second_does():
    fit, _ = fits()
    fit.head_doubt = KNOWN_HEAD
    fit.learn_head(1.2, 1.2, 1.0)
    assert fit.head_factor < 1.03 and fit.head_doubt > 2 * KNOWN_HEAD
    fit.learn_head(1.2, 1.2, 1.0)
    assert fit.head_factor > 1.15


def test_a_finding_that_an_unknown_head_allows_is_taken_at_once():
    fit, _ = fits()
    fit.learn_head(0.88, 0.88, 1.0)
    assert fit.head_factor == pytest.approx(0.88) and fit.head_doubt < UNKNOWN_HEAD / 2


@pytest.mark.parametrize(("doubt", "apart"), [(UNKNOWN_HEAD, 0.03), (KNOWN_HEAD, 0.1)])
def test_the_heads_of_like_pumps_are_drawn_together_only_while_they_are_vague(doubt, apart):
    fit, other = fits()
    fit.head_factor, fit.head_doubt, other.head_doubt = 1.1, doubt, doubt
    for _ in range(200):
        fit.borrow(other, 0.03, 1.0)
    assert fit.head_factor - other.head_factor == pytest.approx(apart, abs=0.001)
