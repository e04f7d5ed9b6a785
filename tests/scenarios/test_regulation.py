"""Holding the pressure: staging, rotation and sleep on a sound plant."""

import itertools

import pytest

from controller.control.design import derive
from controller.simulator.demand import ramps
from controller.simulator.pump import PumpError
from tests.scenarios.sites import make_site, pump, random_room
from tests.scenarios.trial import Span, Trial


@pytest.mark.parametrize("count", range(1, 7))
def test_stages_up_and_down_with_the_demand(count):
    trial = Trial(make_site([pump()] * count, tank=80 * count), (0, 0.1), (40, 0.95), (100, 0.1))
    trial.run(180)
    assert trial.between(70, 100).within(0.01) and trial.between(130).within(0.02)
    assert len(trial.between(99, 100).ran) >= 0.8 * count
    assert len(trial.between(170).ran) == 1
    assert trial.rows.high < 1.15 and not trial.rows.alarms


def test_a_pump_joins_once_and_without_a_spike():
    trial = Trial(make_site())
    design = trial.plant.building.design_flow
    trial.load((0, 0.3), (30, 0)).run(100)  # a first sleep calibrates the power, from which the join is foreseen
    trial.demand = ramps((130, 0.3 * design), (250, 0.9 * design))
    trial.run(200)
    assert trial.between(125).within(0.02)  # the second pump needs four seconds of its ramp
    assert sum(len(trial.between(100).starts(name)) for name in ("p1", "p2")) == 2


def test_demand_that_hovers_at_a_staging_point_keeps_within_the_starts():
    trial = Trial(make_site([pump(max_starts_per_hour=12)] * 2))
    trial.demand = lambda t: (0.35 + 0.35 * abs(t / 25 % 2 - 1)) * trial.plant.building.design_flow
    trial.run(1200)
    assert max(len(trial.rows.starts(name)) for name in ("p1", "p2")) <= 5
    assert trial.between(60).within(0.04)


def test_unequal_pumps_are_staged_by_least_power():
    trial = Trial(make_site([pump(10), pump(20), pump(20)]), (0, 0.1), (100, 0.38), (200, 0.52), errors=0.0)
    trial.run(300)
    small, large, both = (trial.between(end - 10, end).ran for end in (100, 200, 300))
    assert small == {"p1"}
    assert large in ({"p2"}, {"p3"})
    assert len(both) == 2 and "p1" in both


def test_the_lead_hands_over_on_a_timer_with_no_bump():
    errors = {"p1": PumpError(0.03, 0, 0), "p2": PumpError(-0.03, 0, 0)}
    trial = Trial(make_site(tuning={"alternate_every": "2 min"}), 0.3, errors=errors)
    trial.run(400)
    assert [trial.between(t, t + 10).ran for t in (60, 180, 320)] == [{"p1"}, {"p2"}, {"p1"}]
    assert trial.between(30).within(0.015)


def test_the_pump_with_fewer_hours_wakes():
    trial = Trial(make_site(), 0.3, errors=0.0)
    trial.controller.stages.meters.of["p1"].run_seconds = 3600
    assert trial.run(30).ran == {"p2"}


def test_corrections_are_learnt_for_each_pump():
    errors = {"p1": PumpError(0.05, 0, 0), "p2": PumpError(-0.05, 0, 0)}
    trial = Trial(make_site(tuning={"alternate_every": "1 min"}), 0.25, errors=errors)
    trial.run(400)
    assert [p.head_correction for p in trial.status.pumps] == pytest.approx([1.05, 0.95], abs=0.01)
    assert trial.status.flow == pytest.approx(trial.plant.drawn, rel=0.06)


def test_a_meter_steadies_the_pressure():
    def error(sensors):
        trial = Trial(make_site(sensors=sensors), (0, 0.25), (100, 0.4), (120, 0.25), (140, 0.4))
        trial.run(160)
        return trial.between(100).error

    assert error(["flow"]) < 0.8 * error([])


@pytest.mark.parametrize("reports_power", [True, False])
def test_sleeps_at_no_flow_and_wakes_in_time(reports_power):
    trial = Trial(make_site(), (0, 0.3), (60, 0), (400, 0.05))
    for name in () if reports_power else ("p1", "p2"):
        trial.fault("no_power_reading", target=name)
    trial.run(460)
    assert trial.between(110, 400).duty == 0
    assert trial.between(30).low > 0.96 and trial.rows.high < 1.08
    assert trial.between(400).duty > 0.2


@pytest.mark.parametrize("reports_power", [True, False])
def test_a_sudden_end_to_heavy_demand_leaves_no_pump_churning(reports_power):
    trial = Trial(make_site([pump()] * 3), (0, 0.6), (80, 0.001))
    for name in () if reports_power else trial.plant.pumps:
        trial.fault("no_power_reading", target=name)
    trial.run(1200)
    assert trial.rows.longest("churning") < 60 and trial.between(200).duty < 0.1
    assert [p.head_correction for p in trial.status.pumps] == pytest.approx([1, 1, 1], abs=0.07)


def test_a_draw_wakes_a_pump_that_is_still_ramping_down():
    trial = Trial(make_site([pump(ramp="25 s")] * 2, tank=300), (0, 0.2), (150, 0))
    trial.run(150)
    while trial.status.state != "sleeping" and trial.plant.t < 600:
        trial.run(1)
    assert trial.run(6).states == {"sleeping"}
    assert trial.load(0.15).run(4).ran


def test_the_wake_level_does_not_sink_with_a_slow_fall():
    trial = Trial(make_site(), 0.004)
    trial.run(900)
    assert trial.rows.low > 0.95 and trial.rows.duty < 0.2


@pytest.mark.parametrize("seed", [0, 5])
def test_a_draw_is_not_taken_for_a_trickle_where_the_fall_is_slow_to_level_off(seed):
    site, room = random_room(292)  # a drooping curve, next to no tank, and a slow gateway
    trial = Trial(site, 0.25, **room | {"seed": seed})
    for each in site.pumps:
        trial.fault("no_power_reading", target=each.id)
    trial.run(30)
    rows = trial.run(480)
    assert rows.duty == 1 and rows.within(0.03)


def test_the_no_flow_probe_is_seldom_and_gentle():
    trial = Trial(make_site(), 0.1)
    for name in ("p1", "p2"):
        trial.fault("no_power_reading", target=name)
    trial.run(900)
    rows = trial.between(30)
    probes = sum(a.state != "charging" and b.state == "charging" for a, b in itertools.pairwise(rows))
    assert probes <= 3 and rows.within(0.03) and rows.duty == 1


def test_a_trickle_keeps_within_the_starts_and_the_least_run_and_rest():
    site = make_site([pump(max_starts_per_hour=10)], tank=40, tuning={"min_run": "25 s", "min_rest": "8 s"})
    trial = Trial(site, 0.01)
    trial.run(3700)
    changes = [b for a, b in zip(trial.rows, trial.rows[1:], strict=False) if a.running != b.running]
    for began, ended in itertools.pairwise(changes):
        assert ended.t - began.t >= (24.9 if began.running else 7.9)
    assert 3 < trial.rows.most_starts_in_an_hour("p1") <= 10
    assert trial.between(30).within(0.07)


def test_starts_default_from_the_motor():
    small, large = pump(4), pump(60)
    del small["max_starts_per_hour"], large["max_starts_per_hour"]
    assert [p.max_starts for p in derive(make_site([small, large])).pumps] == [50, 16]


def test_next_to_no_tank_does_not_hunt_on_noise():
    trial = Trial(make_site(tank=0), (0, 0.3), (60, 0.1))
    trial.fault("sensor_noise", size=0.003)
    trial.run(150)
    assert trial.between(90).within(0.015) and trial.between(90).jitter < 0.005
    assert not trial.rows.alarms


def test_a_standby_runs_only_in_place_of_a_duty_pump():
    trial = Trial(make_site([pump(), pump(), pump(role="standby")]), 1.3)
    assert trial.run(60).ran == {"p1", "p2"}
    trial.load(0.9).plant.inject("drive_silent", "p1")
    trial.run(30)
    rows = trial.run(10)
    assert rows.ran == {"p2", "p3"} and rows.within(0.01)
    trial.plant.clear()
    trial.run(50)  # the reset, a gentle hand-over, and the standby's first calibration
    assert trial.run(10).ran == {"p1", "p2"}


def test_a_jockey_carries_small_flows_alone():
    trial = Trial(make_site([pump(), pump(), pump(3, role="jockey")]), (0, 0.04), (100, 0.4), (200, 0.04))
    trial.run(320)
    assert trial.between(60, 100).ran == trial.between(300).ran == {"p3"}
    assert "p3" not in trial.between(130, 200).ran and trial.between(130).within(0.03)


def test_fixed_speed_pumps_lag_a_variable_lead():
    fixed = pump(16, fixed_speed=True)
    trial = Trial(make_site([pump(), fixed, fixed], tank=250), (0, 0.2), (60, 0.55), (140, 0.95), (220, 0.2), (300, 0))
    trial.run(400)
    assert [len(trial.between(t - 20, t).ran) for t in (60, 140, 220, 300, 400)] == [1, 2, 3, 1, 0]
    for end in (60, 140, 220, 300):
        assert Span(row for row in trial.between(end - 20, end) if row.state == "regulating").error < 0.007
    assert all("p1" in row.running for row in trial.rows if row.running)
    assert trial.rows.high < 1.15 and not trial.rows.alarms


@pytest.mark.parametrize("load", [0.45, 0.6])
def test_a_fixed_pump_larger_than_the_variable_one_does_not_short_cycle(load):
    trial = Trial(make_site([pump(10), pump(20, fixed_speed=True)]), load)
    trial.run(1200)
    assert len(trial.rows.starts("p2")) <= 10 and trial.between(60).low > 0.85
    assert trial.rows.longest("churning") < 60


def test_a_pump_that_gives_too_much_at_its_least_speed_does_not_spend_all_its_starts():
    trial = Trial(make_site([pump(min_speed="60 %")] * 2, 4, 2.5), 0.1)
    trial.run(1800)
    assert trial.between(30).low > 0.9 and len(trial.rows.starts("p1")) <= 15


@pytest.mark.parametrize("least", ["0 %", "5 %"])
def test_a_probe_with_the_supply_at_the_setpoint_is_no_crash(least):
    trial = Trial(make_site([pump(min_speed=least)] * 2, 4, 3.9), (0, 0.5), (60, 0.02), (200, 0.5), (260, 0))
    trial.fault("high_mains", start=100, size=0.5e5)
    for name in ("p1", "p2"):
        trial.fault("no_power_reading", target=name)
    assert not trial.run(400)[-1].running


def test_no_more_than_max_running_ever_run():
    site = make_site([pump()] * 3, limits={"max_running": 1}, tuning={"alternate_every": "10 s"})
    trial = Trial(site, (0, 0.5), (200, 1.5))
    trial.run(300)
    assert max(len(row.running) for row in trial.rows) == 1 and len(trial.rows.ran) > 1


def test_rests_while_the_mains_are_enough():
    trial = Trial(make_site(setpoint=6, supply=2.5, sensors=["suction"]), 0.03, mains_swing=0.0)
    trial.fault("high_mains", start=40, duration=160, size=4e5)
    trial.run(260)
    assert trial.between(100, 200).duty == 0
    assert trial.between(220).low > 0.95


def test_follows_mains_that_move_unmeasured():
    trial = Trial(make_site(setpoint=6, supply=2.5), 0.3, mains_swing=0.6e5)
    trial.run(900)
    rows = trial.between(30)
    assert rows.error < 0.004 and rows.within(0.02) and not trial.rows.alarms
    assert sum(a.state != "charging" and b.state == "charging" for a, b in itertools.pairwise(rows)) <= 3


def test_the_summary_says_what_comes_next_and_why():
    trial = Trial(make_site(tuning={"stage_delay": "20 s"}), (0, 0.9), (40, 0.3))
    trial.run(65)
    assert trial.status.summary.startswith("Holding 4.00 bar; Pump p")
    assert trial.status.summary.endswith(" s: one uses less power than two.")
