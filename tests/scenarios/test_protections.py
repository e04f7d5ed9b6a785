"""Each hazard to the plant gets its response, raises its one alarm, and the set recovers when the cause clears."""

from copy import deepcopy
from itertools import pairwise

import pytest

from controller.control.step import Controller
from controller.settings.plant import Supply
from controller.simulator.installation import ORDINARY
from tests.scenarios.faulting import recovers, settled, without_power
from tests.scenarios.sites import BAR, make_site, pump
from tests.scenarios.trial import Trial


def mains(**options):
    return make_site(setpoint=6, supply=2.5, sensors=["suction"], **options)


def test_dry_running_is_told_by_power_and_retried_within_two_minutes():
    trial = settled()
    trial.plant.inject("dry_supply")
    rows = trial.run(600)
    retries = trial.between(60).starts("p1")
    assert trial.between(60, 640).alarms == {"dry_run"}
    assert len(retries) >= 5 and all(55 < b - a < 115 for a, b in pairwise(retries))
    assert 0.2 * sum("p1" in row.dry for row in rows) < 60
    assert rows.longest("dry") < 12
    assert "next try in" in trial.status.summary
    assert recovers(trial, 250) and trial.rows.high < 1.1


@pytest.mark.parametrize(("tank", "load"), [(150, 0.02), (500, 0.005), (1500, 0.04), (4000, 0.1)])
def test_a_tank_that_holds_the_pressure_at_a_trickle_does_not_vouch_for_a_dry_pump(tank, load):
    trial = Trial(make_site(tank=tank), (0, 0.3), (120, load), installation=ORDINARY)
    trial.run(125)
    trial.plant.inject("dry_supply")
    rows = trial.run(200)
    assert 0 < rows.longest("dry") < 25 and "sensor_fault" not in rows.alarms


@pytest.mark.parametrize("count", [1, 2])
def test_a_shortage_of_hours_never_spends_the_last_start(count):
    trial = settled(make_site([pump()] * count))
    trial.plant.inject("dry_supply")
    rows = trial.run(5400)
    retries = sorted(t for name in trial.plant.pumps for t in rows.starts(name))
    assert max(b - a for a, b in pairwise(retries)) < (170 if count == 1 else 115)
    assert all(trial.rows.most_starts_in_an_hour(name) < 30 for name in trial.plant.pumps)


def test_a_pump_that_stays_air_locked_after_a_shortage_does_not_keep_the_water_off():
    trial = settled()
    trial.plant.inject("dry_supply")
    trial.run(200)
    for name in trial.plant.pumps:
        twin = deepcopy(trial)
        twin.plant.clear()
        twin.plant.inject("air_lock", name)
        twin.run(120)
        assert twin.plant.drawn > 0 and twin.rows[-1].pumped > 0.2


def test_a_pressure_that_trips_at_every_start_does_not_spend_the_starts():
    trial = settled(make_site(transmitters=2, tank=40), 0.7)
    trial.plant.inject("sensor_range", "discharge_1")
    trial.run(400)
    assert all(len(trial.rows.starts(name)) < 10 for name in trial.plant.pumps)
    assert recovers(trial, 400)


def test_a_float_switch_keeps_the_pumps_off_for_as_long_as_it_says_so():
    trial = settled(make_site(sensors=["water_present"]))
    trial.plant.inject("dry_supply")
    trial.run(4)
    rows = trial.run(300)
    assert rows.duty == 0 and rows.alarms == {"dry_run"}
    assert recovers(trial, 250)


def test_dry_running_with_no_power_reading_is_not_taken_for_a_burst():
    trial = without_power(settled())
    trial.plant.inject("dry_supply")
    trial.run(40)
    assert trial.rows[-1].state == "protecting" and "dry_run" in trial.rows[-1].alarms
    assert "pipe_burst" not in trial.run(300).alarms


def test_low_suction_stops_the_pumps_at_the_cut_off():
    trial = settled(mains())
    trial.plant.inject("low_mains", size=0.5 * BAR)
    trial.run(8)
    rows = trial.run(100)
    assert rows.duty == 0 and rows.alarms == {"low_suction"}
    assert recovers(trial, 250)


def test_a_weak_supply_is_eased_off_before_it_is_cut_off():
    trial = settled(mains(), 0.6, mains_swing=0.0)
    trial.plant.inject("blocked_strainer", size=5.2 * BAR)
    trial.run(100)
    rows = trial.run(60)
    assert rows.duty == 1 and rows.high < 0.97 and rows.alarms == {"low_suction"}
    assert trial.plant.suction > 0.7 * BAR
    assert recovers(trial, 80)


def test_a_very_weak_supply_gives_what_it_can_without_tripping_for_ever():
    trial = settled(make_site([pump(head=30)] * 2, 5.0, 2.5, sensors=["suction"]), 0.7)
    trial.plant.inject("blocked_strainer", size=6 * BAR)
    trial.run(300)
    rows = trial.run(300)
    assert rows.duty == 1 and rows.low > 0.55


def test_mains_just_above_the_cut_off_still_give_water_and_no_pump_churns():
    trial = settled(make_site([pump(head=25)] * 2, 5.0, 3.2, sensors=["suction"]), mains_swing=0.0)
    trial.plant.inject("low_mains", size=0.8 * BAR)
    rows = trial.load((0, 0.3), (200, 0)).run(300)
    assert trial.between(80, 200).low > 0.6 and rows.alarms <= {"low_suction", "low_pressure"}
    assert rows[-1].state == "sleeping" and rows.longest("churning") < 90
    trial.plant.clear()
    trial.run(150)
    rows = trial.load(0.1).run(60)
    assert rows.low > 0.95 and not rows.alarms


def test_the_mains_cut_off_holds_where_the_file_gives_no_supply_pressure():
    site = make_site([pump(head=30)] * 2, 5.0, 2.5, sensors=["suction"])
    trial = Trial(site, 0.3)
    trial.controller = Controller(site.model_copy(update={"supply": Supply()}))
    trial.fault("low_mains", start=40, size=0.3 * BAR)
    trial.run(50)
    rows = trial.run(20)
    assert rows.duty == 0 and rows.alarms == {"low_suction"}


def test_a_restart_does_not_end_a_soft_fill():
    trial = Trial(make_site(), 0)
    trial.plant.drain()
    trial.run(12)
    trial.controller = Controller(trial.site, trial.controller.memory())
    assert max(row.pumped for row in trial.run(60)) < 0.45


def test_a_transmitter_frozen_above_the_high_limit_does_not_keep_the_water_off():
    trial = settled()
    trial.plant.inject("sensor_offset", size=0.25)
    trial.run(1)
    trial.plant.inject("sensor_frozen")
    assert trial.run(120)[-1].state == "fallback"


def test_high_pressure_stops_every_pump_even_in_hand():
    trial = settled(make_site([pump(shutoff=1.4)] * 2), 0.03)
    assert trial.order("set_pump_mode", pump="p2", mode="hand", value=1.0).ok
    rows = trial.run(40)
    assert "high_pressure" in rows.alarms and rows.high < 1.35
    assert not any(row.running for row in rows if row.pressure > 1.25 and "high_pressure" in row.alarms)
    assert trial.status.pumps[1].mode == "auto"


def test_a_burst_stops_the_set_until_it_is_reset():
    trial = settled()
    trial.plant.inject("burst")
    trial.run(70)
    trial.plant.clear()
    rows = trial.run(200)
    assert rows.duty == 0 and trial.rows.alarms == {"pipe_burst"}
    assert trial.order("reset", alarm="pipe_burst").ok
    assert recovers(trial, 300)


def test_a_burst_may_be_left_to_an_alarm():
    trial = settled(make_site(limits={"on_burst": "alarm"}))
    trial.plant.inject("burst")
    trial.run(70)
    rows = trial.run(30)
    assert rows.duty == 1 and rows.alarms == {"pipe_burst"}
    assert trial.order("reset", alarm="pipe_burst").reason == "its cause is still present"


@pytest.mark.parametrize("pumps_out", [0, 1])
def test_overload_is_not_a_burst(pumps_out):
    trial = settled(load=0.9)
    if pumps_out:
        trial.order("set_pump_mode", pump="p1", mode="off")
    trial.load(1.1 if pumps_out else 2.0).run(40)
    rows = trial.run(150)
    assert rows.duty == 1 and rows.alarms == {"low_pressure"}


def test_a_pump_that_turns_backwards_is_not_a_burst():
    trial = Trial(make_site([pump(shutoff=1.1)]), (0, 0.3), (20, 0), (100, 0.7))
    trial.run(140)  # a first sleep calibrates the power reading
    trial.plant.inject("backwards")
    rows = trial.run(150)
    assert rows[-1].pressure < 0.65 and "low_pressure" in rows.alarms and "pipe_burst" not in rows.alarms


def test_running_past_the_curve_raises_its_own_alarm():
    trial = settled(make_site(setpoint=2.2), 1.45)
    assert trial.run(60).alarms == {"end_of_curve"}


@pytest.mark.parametrize("load", [0.3, 0.7])
@pytest.mark.parametrize("fault", ["shut_valve", "air_lock"])
def test_a_pump_that_delivers_nothing_is_replaced(load, fault):
    trial = settled(make_site([pump()] * 3), load * 2 / 3)
    trial.run(30)
    victim = trial.busiest
    trial.plant.inject(fault, victim)
    rows = trial.run(100)
    assert rows.longest("churning") < 30
    if fault == "shut_valve" or load > 0.5:
        assert f"no_delivery:{victim}" in rows[-1].alarms
    trial.run(100)
    assert trial.run(10).low > 0.97


def test_a_pump_behind_a_shut_valve_is_named_before_staging_drops_it():
    trial = settled(make_site([pump(shutoff=1.4, ramp="2 s")] * 2, setpoint=3.6), 0.2)
    victim = trial.busiest
    trial.plant.inject("shut_valve", victim)
    assert trial.run(40)[-1].alarms == {f"no_delivery:{victim}"}


def test_a_pump_that_delivers_again_is_taken_back():
    trial = settled(load=0.9)
    trial.fault("shut_valve", start=40, duration=60, target="p1")
    assert "no_delivery:p1" in trial.run(60).alarms
    assert recovers(trial, 140)


def test_one_pump_that_has_lost_its_prime_does_not_keep_the_other_off():
    trial = Trial(make_site(), 0.1)
    trial.controller.stages.meters.of["p2"].run_seconds = 7200
    trial.run(60)
    trial.plant.inject("air_lock", "p1")
    trial.run(200)
    rows = trial.run(300)
    assert rows.within(0.03) and rows.ran == {"p2"}


@pytest.mark.parametrize("droop", [0, 0.35])
def test_a_pump_is_tried_again_beside_the_one_that_carries(droop):
    trial = settled(make_site([pump(droop=droop)] * 2))
    victim = trial.busiest
    trial.fault("shut_valve", start=40, duration=250, target=victim)
    trial.run(50)
    rows = trial.run(450)
    assert len(rows.starts(victim)) == 2 and rows.within(0.05) and not rows[-1].alarms


@pytest.mark.parametrize("sensors", [[], ["suction"]])
@pytest.mark.parametrize("reports_power", [True, False])
def test_pumps_rest_at_no_flow_even_with_the_setpoint_out_of_reach(reports_power, sensors):
    trial = settled(make_site([pump(head=30)] * 2, 5.0, 2.5, sensors=sensors), mains_swing=0.0)
    (trial if reports_power else without_power(trial)).plant.inject("low_mains", size=1.1 * BAR)
    rows = trial.load((0, 0.3), (100, 0)).run(600)
    assert rows.longest("churning") < 90 and trial.between(250).duty == 0
    assert rows.alarms <= {"low_pressure"}
    assert recovers(trial.load(0.3), 60)


@pytest.mark.parametrize(("sagged_to", "back_within"), [(2.3, 30), (2.75, 900)])
def test_boosting_resumes_when_the_mains_return_above_what_the_pumps_could_reach(sagged_to, back_within):
    trial = settled(make_site([pump(head=12)] * 2, 5.0, 4.2, sensors=["suction"]), mains_swing=0.0)
    trial.plant.inject("low_mains", size=sagged_to * BAR)
    rows = trial.load((0, 0.3), (100, 0)).run(300)
    assert rows[-1].state == "sleeping" and rows.alarms <= {"low_pressure"}
    trial.plant.clear()
    trial.load(0.01).run(back_within)
    rows = trial.run(30)
    assert rows.low > 0.95 and not rows[-1].alarms


@pytest.mark.parametrize("load", [0.1, 0.3])
def test_no_pump_turns_while_the_mains_carry_the_building(load):
    trial = settled(make_site([pump(head=30)] * 2, 5.0, 2.5, sensors=["suction"]), load, mains_swing=0.0)
    trial.plant.inject("high_mains", size=3 * BAR)
    trial.run(60)
    rows = trial.run(200)
    assert rows.duty == 0 and rows.low > 1
    assert all(0.9 < each.fit.head_factor < 1.1 for each in trial.controller.stages.set)
    assert recovers(trial, 60)


def test_a_fixed_speed_pump_left_alone_stays_under_the_high_limit():
    trial = settled(make_site([pump(), pump(fixed_speed=True)], tank=400), 0.1)
    trial.plant.inject("drive_failure", "p1")
    rows = trial.run(1500)
    assert "high_pressure" not in rows.alarms and rows.low > 0.7


def test_a_loose_wire_that_comes_back_at_zero_is_no_crash():
    trial = settled()
    for value in (0.0, *[None] * 7, 0.0, 0.0):
        readings = trial.plant.readings()
        readings.discharge = (value,)
        orders = trial.controller.step(readings)
    assert [alarm.code for alarm in orders.alarms] == ["sensor_fault"]


def test_a_stuck_check_valve_is_told_by_the_meter():
    trial = settled(make_site(sensors=["flow"]), 0.1)
    trial.load((0, 0), (120, 0.1)).run(110)  # a first sleep calibrates the power reading
    trial.plant.inject("stuck_check_valve", ({"p1", "p2"} - trial.rows[-1].running).pop())
    rows = trial.run(200)
    assert rows.alarms == {"backflow"} and rows[-1].pressure > 0.98


@pytest.mark.parametrize("load", [0.03, 0.7])
def test_an_empty_riser_is_filled_gently(load):
    trial = Trial(make_site(), load)
    trial.fault("empty_riser")
    trial.run(450)
    assert max(row.pumped for row in trial.rows if row.pressure < 0.35) < 0.45
    assert trial.between(420).within(0.07) and trial.rows.high < 1.1
    assert "filling" in trial.rows.states and not trial.rows.alarms


@pytest.mark.parametrize("idle", [pump(role="standby"), pump(16, fixed_speed=True)])
@pytest.mark.parametrize("load", [0, 0.3])
def test_an_idle_pump_gets_a_run(idle, load):
    trial = Trial(make_site([pump(), idle], tuning={"exercise_after": "100 s"}), load)
    trial.run(90)
    rows = trial.run(700)
    assert "p2" in rows.ran and "p2" not in rows[-1].running
    assert rows.within(0.12) and not rows.alarms


def test_the_external_stop_outranks_every_command():
    trial = settled(make_site(sensors=["external_stop"]))
    trial.plant.inject("external_stop")
    trial.run(1)
    assert trial.order("start").ok
    assert trial.order("set_pump_mode", pump="p1", mode="hand").reason == "the external stop is active"
    rows = trial.run(30)
    assert rows.duty == 0 and rows.states == {"stopped"} and not rows.alarms
    assert recovers(trial, 200)
