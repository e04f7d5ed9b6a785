"""When a power reading says that a pump is dry, and what may overrule it."""

import math

import pytest

from controller.control.estimate.pump_fit import FAR_FETCHED, POWER_FACTOR
from controller.control.records import PumpReading
from controller.control.stages import Stages
from tests.scenarios.sites import make_site

DT = 0.2


def reading(share):
    """The stages, and a running pump whose drive reports this share of the catalogue's power at no flow."""
    stages = Stages(make_site())
    pump = stages.pumps["p1"]
    pump.duty.take_over()
    power = share * POWER_FACTOR * pump.design.curve.p0
    pump.drive.update(PumpReading(online=True, running=True, speed=1.0, power=power), 1.0, DT)
    pump.fit.follow(0.0, 0.0, DT)
    return stages, pump.fit


def watch(stages, seconds, pressure):
    for n in range(round(seconds / DT)):
        stages.power_check.update(pressure(n * DT) * stages.design.setpoint, DT)


def test_water_that_swings_in_a_drained_main_does_not_clear_a_dry_pump():
    stages, fit = reading(0.3)
    watch(stages, 120, lambda t: 0.38 - 0.02 * math.sin(t / 5))
    assert fit.looks_dry
    watch(stages, 10, lambda t: 0.38 + 0.01 * t)
    assert not fit.looks_dry and fit.power_set_aside


@pytest.mark.parametrize("pressure", [0.981, 0.99, 1.0])
def test_a_pressure_too_good_to_blame_a_dry_pump_for_is_nudged(pressure):
    stages, _ = reading(0.3)
    watch(stages, 15, lambda _: pressure)
    assert stages.power_check.nudge_from == pytest.approx(pressure * stages.design.setpoint)


def test_a_dry_pump_cannot_teach_its_own_power_as_that_of_a_wet_one():
    _, fit = reading(0.5)  # just too much to look dry
    assert not fit.looks_dry
    fit.learn_power(0.0, 1.0)
    fit.rated_power *= 0.95
    assert fit.looks_dry


@pytest.mark.parametrize(("doubt", "fades"), [(0.12, True), (0.02, False)])
def test_a_far_fetched_head_fades_unless_the_evidence_bears_it_out(doubt, fades):
    _, fit = reading(1.0)
    fit.head_factor, fit.head_doubt = 2.0, doubt
    for _ in range(900):
        fit.fade(1.0)
    assert fit.head_factor == pytest.approx(FAR_FETCHED if fades else 2.0, abs=0.01)
