"""How far the evidence moves what is fitted to the pumps."""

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


@pytest.mark.parametrize(("metered", "compared"), [(0.25, False), (0.38, True)])
def test_the_meter_is_compared_only_where_it_too_shows_a_fair_load(metered, compared):
    stages = Stages(make_site(sensors=["flow"]))
    pump = stages.set[0]
    pump.duty.take_over()
    stages.plant.pumped = pump.fit.flow = 0.4 * pump.design.best_flow
    pump.fit.unrest, pump.fit.flow_doubt, stages.sensors.flow = 0.0, 0.0, metered * pump.design.best_flow
    stages.learning.update(1.0, 0.2)
    assert (stages.plant.meter_factor is not None) == compared
