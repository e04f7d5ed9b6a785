"""Mains that move, on a site with no suction transmitter."""

import pytest

from controller.simulator.demand import usual_day
from tests.scenarios.sites import BAR, make_site, pump, random_site
from tests.scenarios.trial import Trial

NOMINAL = 2.5


def on_the_mains(load, reports_power=True, **sections):
    trial = Trial(make_site([pump(head=30)] * 2, 5.0, NOMINAL, **sections), load, mains_swing=0.0, errors=0.04)
    for name in () if reports_power else trial.plant.pumps:
        trial.plant.inject("no_power_reading", name)
    trial.run(60)
    return trial


def move_mains(trial, start, end, seconds=300, steps=20):
    for step in range(1, steps + 1):
        pressure = start + (end - start) * step / steps
        trial.plant.clear("high_mains")
        trial.plant.clear("low_mains")
        if pressure > NOMINAL:
            trial.plant.inject("high_mains", size=(pressure - NOMINAL) * BAR)
        else:
            trial.plant.inject("low_mains", size=pressure * BAR)
        trial.run(seconds / steps)


@pytest.mark.parametrize("reports_power", [True, False])
@pytest.mark.parametrize("risen_to", [3.3, 4.3])
def test_risen_mains_cost_no_starts_and_raise_no_alarm(risen_to, reports_power):
    trial = on_the_mains(0.12, reports_power)
    move_mains(trial, NOMINAL, risen_to)
    rows = trial.run(400)
    assert rows.within(0.04) and len(rows.starts("p1") + rows.starts("p2")) <= 1
    assert not trial.rows.alarms
    assert trial.controller.stages.plant.suction == pytest.approx(risen_to * BAR, abs=0.3 * BAR)


@pytest.mark.parametrize("reports_power", [True, False])
def test_pumps_still_sleep_on_fallen_mains(reports_power):
    trial = on_the_mains(0.2, reports_power)
    move_mains(trial, NOMINAL, 1.9)
    rows = trial.load(0).run(400)
    assert rows.longest("churning") < 60 and rows[-1].state == "sleeping"
    assert not trial.rows.alarms


def test_mains_that_fall_at_a_stroke_are_not_blamed_on_the_pump():
    trial = on_the_mains(0.1)
    move_mains(trial, NOMINAL, 3.8)
    trial.plant.clear()
    rows = trial.run(200)
    assert rows.low > 0.85 and not rows.alarms and trial.run(20).within(0.03)


@pytest.mark.parametrize("reports_power", [True, False])
def test_a_burst_is_still_told_and_the_restart_does_not_overshoot(reports_power):
    trial = on_the_mains(0.3, reports_power)
    trial.fault("burst", start=61, duration=400)
    assert trial.run(390)[-1].alarms == {"pipe_burst"}
    trial.load(0.01).run(15)
    assert trial.order("reset").ok
    rows = trial.run(300)
    assert rows.high < 1.1 and rows[-1].pressure > 0.95 and not rows[-1].alarms


def test_a_shut_valve_is_still_told():
    trial = on_the_mains(0.2)
    trial.plant.inject("shut_valve", victim := trial.busiest)
    rows = trial.run(100)
    assert rows[-1].alarms == {f"no_delivery:{victim}"} and rows.longest("churning") < 40


@pytest.mark.parametrize("reports_power", [True, False])
def test_mains_that_the_site_file_leaves_out_do_no_harm(reports_power):
    trial = Trial(make_site(), 0.15, errors=0.04)
    for name in () if reports_power else trial.plant.pumps:
        trial.plant.inject("no_power_reading", name)
    trial.plant.inject("high_mains", size=1.5 * BAR)
    trial.run(200)
    rows = trial.run(400)
    assert rows.within(0.04) and not rows.starts("p1") + rows.starts("p2") and rows.alarms <= {"site_mismatch"}
    trial.plant.clear("high_mains")
    trial.run(120)
    rows = trial.run(100)
    assert rows.within(0.04) and rows.alarms <= {"site_mismatch"}


@pytest.mark.parametrize("reports_power", [True, False])
@pytest.mark.parametrize("supply", [0.0, NOMINAL])
def test_an_estimate_that_is_far_too_high_comes_back(supply, reports_power):
    trial = Trial(make_site([pump(head=45 - 6 * supply)] * 2, 4.0 + 0.4 * supply, supply), 0.3, mains_swing=0.0)
    for name in () if reports_power else trial.plant.pumps:
        trial.plant.inject("no_power_reading", name)
    trial.run(60)
    trial.controller.stages.plant.supply.pressure = 0.95 * trial.site.control.setpoint
    trial.run(480)
    rows = trial.run(120)
    assert rows.within(0.04) and not rows.alarms
    # With no power reading, the 0.71 bar that the curve drops up to the believed flow cannot be told from the mains.
    assert trial.controller.stages.plant.suction == pytest.approx(
        supply * BAR, abs=(0.3 if reports_power else 0.71) * BAR
    )


@pytest.mark.parametrize("fault", ["sensor_noise", "sensor_offset"])
@pytest.mark.parametrize("seed", [4, 7, 11])
def test_a_reading_that_jumps_as_a_pump_starts_is_not_taken_for_mains(seed, fault):
    trial = Trial(random_site(seed), 0.005, seed=seed, errors=0.05)
    trial.run(40)
    estimates = []
    for seconds in (1, 2, 3, 60):
        trial.fault(fault, start=trial.plant.t, duration=seconds, target="discharge_1")
        trial.run(seconds + 45, lambda *_: estimates.append(trial.controller.stages.plant.suction))
    assert max(estimates) < trial.site.supply.pressure + 0.1 * trial.site.control.setpoint


def test_a_failed_suction_transmitter_is_done_without():
    trial = on_the_mains(0.12, sensors=["suction"])
    trial.plant.inject("sensor_dead", "suction")
    move_mains(trial, NOMINAL, 3.8)
    rows = trial.run(300)
    assert rows.within(0.04) and not rows.starts("p1") + rows.starts("p2") and rows.alarms == {"sensor_fault"}


def test_moving_mains_are_not_taken_for_wear_and_wear_is_still_told():
    trial = on_the_mains(0.25, control={"cycle": "500 ms"}, tuning={"alternate_every": "5 min"})
    trial.run(4000)
    move_mains(trial, NOMINAL, 1.9, seconds=2400)
    assert [p.wear for p in trial.status.pumps] == pytest.approx([0, 0], abs=0.02)
    move_mains(trial, 1.9, 2.8, seconds=2400)
    assert not trial.rows.alarms
    trial.plant.inject("wear", "p2", 0.12)
    assert trial.run(6000).alarms == {"pump_worn:p2"}


def test_nights_with_no_power_reading_do_not_lead_the_estimate_astray():
    trial = Trial(make_site([pump(head=30)] * 2, 5.0, NOMINAL), mains_swing=0.0, seed=1, errors=0.04)
    for name in trial.plant.pumps:
        trial.plant.inject("no_power_reading", name)
    trial.demand = usual_day(trial.plant.building, 1, start=3600)
    move_mains(trial, NOMINAL, 1.9, seconds=3600)
    assert trial.rows.longest("churning") < 90 and not trial.rows.alarms
    assert trial.controller.stages.plant.suction < 1.05 * NOMINAL * BAR
