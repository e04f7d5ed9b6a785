"""Troubles that people who run pump stations report, in the ordinary installation. None may leave a building dry."""

from dataclasses import replace
from itertools import pairwise

import pytest

from controller.control.design import derive
from controller.settings.loading import load_site
from controller.simulator.demand import ramps
from controller.simulator.installation import ORDINARY
from controller.simulator.mistakes import Mistakes
from tests.scenarios.sites import make_site, pump
from tests.scenarios.trial import Trial

SITES = pytest.mark.parametrize("name", ["hotel", "mains-triplex", "unequal-triplex"])
DIPS = pytest.mark.parametrize("fault", ["voltage_dip", "unnamed_dip"])
NOON = 12 * 3600  # clear of any night setback


def settled(site, *load, **plant):
    site = load_site(site) if isinstance(site, str) else site
    trial = Trial(site, *(load or [0.3]), **{"installation": ORDINARY, "week_time": NOON} | plant)
    trial.run(90)
    return trial


def lone_pump(**keys):
    return make_site([pump(**keys)])


def on_every_pump(trial, fault, size=None):
    for name in trial.plant.pumps:
        trial.plant.inject(fault, name, size)


def short(rows):
    """Seconds under 85 % of the setpoint."""
    return 0.2 * sum(row.pressure < 0.85 for row in rows)


def idle(rows):
    return 0.2 * sum(not row.running for row in rows)


def codes(rows):
    return {alarm.partition(":")[0] for alarm in rows.alarms}


def well_after(trial, seconds):
    trial.run(seconds)
    rows = trial.run(30)
    return rows.within(0.03) and not rows.alarms


def resets_during(trial, seconds):
    ordered = []
    trial.run(seconds, lambda plant, _, orders: ordered.append((plant.t, orders.pumps["p1"].reset)))
    return [t for (_, before), (t, now) in pairwise(ordered) if now and not before]


# Resets by cause


@DIPS
@pytest.mark.parametrize("name", ["hotel", "mains-triplex"])
def test_the_water_is_soon_back_after_every_dip_of_a_stormy_evening(name, fault):
    trial = settled(name, 0.75)
    for dip in range(7):
        trial.plant.inject(fault)
        assert short(trial.run(300)) < (45 if fault == "voltage_dip" else 120), f"dip {dip + 1}"


@pytest.mark.parametrize("name", ["hotel", "mains-triplex"])
def test_the_water_is_soon_back_after_every_bus_drop_out(name):
    trial = settled(name, 0.75)
    for drop_out in range(7):
        trial.plant.inject("bus_dropout")
        trial.run(10)
        trial.plant.clear()
        assert short(trial.run(200)) < 45, f"drop-out {drop_out + 1}"
    assert well_after(trial, 300)


def test_the_alarm_gives_the_faults_name():
    trial = settled("hotel")
    trial.plant.inject("voltage_dip")
    details = []
    trial.run(5, lambda *_: details.extend(a.detail for a in trial.status.alarms if a.code == "drive_fault"))
    assert any("undervoltage" in detail.lower() for detail in details)


def test_a_drive_earns_its_resets_back_by_running_soundly():
    """The second pump keeps the pressure up, so nothing but the budget brings the first one back."""
    trial = settled("hotel", 0.55)
    for trip in range(6):
        trial.plant.inject("drive_trip", "p1")
        trial.run(120)
        assert not trial.plant.pumps["p1"].fault, f"trip {trip + 1}"
        trial.load(0.8).run(1500)
        trial.load(0.3).run(30)


def test_the_last_pump_is_tried_again_at_a_safe_pace_and_never_given_up():
    trial = settled(lone_pump())
    trial.plant.inject("drive_failure")
    resets = resets_during(trial, 2 * 3600)
    assert max(b - a for a, b in pairwise([*resets, trial.plant.t])) <= 900
    trial.plant.clear()
    assert short(trial.run(1200)) < 1000 and trial.run(30).within(0.03)


@pytest.mark.parametrize("fault", ["drive_trip", "unnamed_dip"])
def test_a_last_pump_that_ran_between_its_trips_is_back_in_half_a_minute(fault):
    trial = settled(lone_pump())
    for _ in range(6):
        trial.plant.inject(fault, "p1" if fault == "drive_trip" else None)
        assert 0 < idle(trial.run(100)) < 36


def test_a_last_pump_that_trips_at_every_start_keeps_within_its_starts():
    trial = settled(lone_pump(max_starts_per_hour=20))
    trial.plant.inject("drive_resets_itself")
    trial.run(3400)
    assert 4 <= trial.plant.pumps["p1"].starts <= 20


# Drives that clear their own faults, or are held off


@pytest.mark.parametrize("name", ["hotel", "mains-triplex"])
def test_a_drive_that_resets_itself_spends_the_same_budget_and_its_alarm_stands(name):
    trial = settled(name, 0.9)
    sick = trial.busiest
    trial.plant.inject("drive_resets_itself", sick)
    trial.run(900)
    late = trial.run(2100)
    assert trial.plant.pumps[sick].trips <= 8
    assert sum(f"drive_fault:{sick}" in row.alarms for row in late) > 0.95 * len(late)


@SITES
@pytest.mark.parametrize(("fault", "within"), [("run_enable", 8), ("safe_torque_off", 10), ("interlock", 30)])
@pytest.mark.parametrize("held", [20, 400])
def test_drives_that_were_held_off_are_taken_back_within_seconds(name, fault, within, held):
    trial = settled(name)
    on_every_pump(trial, fault) if fault == "safe_torque_off" else trial.plant.inject(fault)
    trial.run(held)
    trial.plant.clear()
    trial.run(within)
    assert any(pump.driven for pump in trial.plant.pumps.values())
    assert well_after(trial, 200)


# One pump's fault is not the set's


@SITES
@pytest.mark.parametrize("fault", ["snapped_shaft", "air_lock"])
def test_a_lone_pump_that_looks_dry_hands_over(name, fault):
    trial = settled(name, 0.25)
    broken = trial.busiest
    trial.plant.inject(fault, broken)
    rows = trial.run(400)
    assert short(rows) <= 15
    assert f"no_delivery:{broken}" in rows.alarms and "dry_run" not in rows.alarms


@pytest.mark.parametrize("name", ["hotel", "unequal-triplex"])
def test_when_the_next_pump_fails_too_it_is_the_supply(name):
    trial = settled(name, 0.25)
    trial.plant.inject("dry_supply")
    rows = trial.run(120)
    assert "dry_run" in rows.alarms and len(rows.ran) > 1 and rows.longest("dry") < 20
    trial.plant.clear()
    assert well_after(trial, 400)


def test_a_water_switch_needs_no_second_pump_to_agree():
    trial = settled(make_site(sensors=["water_present"]), 0.25)
    trial.plant.inject("dry_supply")
    trial.run(5)
    rows = trial.run(60)
    assert "dry_run" in rows.alarms and not rows.ran


# Two witnesses to stop the water


@SITES
@pytest.mark.parametrize("scale", [0.1, 10])
def test_a_power_reading_that_the_pressure_contradicts_is_set_aside(name, scale):
    trial = settled(name)
    on_every_pump(trial, "power_scale", scale)
    rows = trial.load((0, 0.3), (300, 0), (450, 0.3)).run(600)
    assert short(rows) <= 15 and trial.between(320, 450).within(0.05) and trial.between(480).within(0.05)
    assert {"sensor_fault", "site_mismatch"} >= codes(rows) - {"low_pressure"} != set()


@SITES
def test_a_power_reading_that_was_always_half_the_truth_stops_nothing(name):
    trial = Trial(load_site(name), (0, 0.3), (200, 0), (350, 0.6), (500, 0.1), installation=ORDINARY, week_time=NOON)
    on_every_pump(trial, "power_scale", 0.45)
    rows = trial.run(700)
    assert short(rows) <= 15 and codes(rows) <= {"sensor_fault", "site_mismatch"}


# Easing off


@pytest.mark.parametrize("rise", [1, 60, 400])
def test_a_clogged_strainer_gives_what_water_there_is_at_any_pace_of_demand(rise):
    trial = settled("mains-triplex", 0.2, mains_swing=0.0)
    plant, cut_off = trial.plant, derive(trial.site).low_suction
    plant.inject("blocked_strainer", size=(plant.supply_pressure - cut_off) / 0.5**2)  # half of design flow is there
    flow = plant.building.design_flow
    trial.demand = ramps((100, 0.2 * flow), (100 + rise, 0.8 * flow), (700, 0.8 * flow), (701, 0.2 * flow))
    suctions = []
    rows = trial.run(600, lambda plant, *_: suctions.append(plant.suction))
    assert idle(rows) <= 10 and codes(rows) & {"low_suction", "low_pressure"}
    assert 0.2 * sum(suction < cut_off for suction in suctions) < 15
    assert min(row.drawn for row in rows[-300:]) > 0.42
    trial.run(200)
    assert trial.run(30).within(0.03)


# Starts are kept for need


@pytest.mark.parametrize("name", ["hotel", "mains-triplex"])
def test_noise_pickup_does_not_spend_the_starts_that_the_morning_needs(name):
    trial = settled(name, (0, 0.3), (120, 0.005), (2900, 0.7))
    for sensor, transmitter in trial.plant.transmitters.items():
        if sensor.startswith("discharge"):
            trial.plant.inject("sensor_pickup", sensor, 0.03 * trial.site.control.setpoint / transmitter.span)
    trial.run(3200)
    assert trial.between(200, 2900).duty < 0.4
    assert short(trial.between(2900)) <= 15


@pytest.mark.parametrize("count", [1, 2])
def test_sleeping_and_economy_leave_starts_for_a_real_draw(count):
    site = make_site([pump(max_starts_per_hour=10)] * count, tank=30)
    swings = [(t, (0.0, 0.03, 0.7)[t // 45 % 3]) for t in range(0, 3000, 45)]
    trial = settled(site, *swings, (3000, 0.0), (3100, 0.9))
    trial.run(3300)
    assert trial.between(3160).within(0.05)
    assert all(trial.rows.most_starts_in_an_hour(name) <= 10 for name in trial.plant.pumps)


def with_no_start_left(seed):
    trial = settled(lone_pump(max_starts_per_hour=4), seed=seed)
    while trial.plant.pumps["p1"].starts < 4 and trial.plant.t < 900:
        trial.plant.inject("voltage_dip")
        trial.run(120)
    return trial


@pytest.mark.parametrize("seed", range(6))
def test_the_last_pump_is_not_put_to_sleep_with_no_start_left(seed):
    trial = with_no_start_left(seed)
    trial.load(0.02).run(600)
    assert short(trial.load(0.5).run(120)) <= 5


@pytest.mark.parametrize("seed", range(3))
def test_with_no_start_left_and_no_flow_it_stops_before_it_boils(seed):
    rows = with_no_start_left(seed).load(0).run(400)
    assert not rows[-1].running and rows.longest("churning") < 240


# Drives that do not follow their orders


@SITES
@pytest.mark.parametrize(("fault", "size"), [("drive_max", 0.75), ("current_limit", 0.35)])
def test_a_limited_drive_is_named_and_the_others_make_up_for_it(name, fault, size):
    trial = settled(name, (0, 0.3), (200, 0.8), (500, 0.3))
    limited = trial.busiest
    trial.plant.inject(fault, limited, size)
    rows = trial.run(900)
    assert f"drive_limited:{limited}" in rows.alarms
    assert codes(rows) <= {"drive_limited", "low_pressure", "end_of_curve"}
    assert trial.between(700).within(0.05)


def test_a_minimum_that_holds_a_pump_only_behind_its_shut_valve_is_no_alarm():
    trial = settled("hotel", (0, 0.3), (200, 0), (400, 0.8), (500, 0))
    on_every_pump(trial, "drive_min", 0.8)
    assert "drive_limited" not in codes(trial.run(600))


def test_a_minimum_set_in_the_drives_is_named_and_the_high_limit_holds():
    trial = settled("hotel", 0.25)
    on_every_pump(trial, "drive_min", 0.96)
    rows = trial.run(600)
    assert "drive_limited" in codes(rows)
    assert short(rows) <= 15 and rows.high * trial.site.control.setpoint < derive(trial.site).high_pressure


@pytest.mark.parametrize("power", [True, False], ids=["with power", "without"])
def test_a_dry_supply_behind_capped_drives_is_not_a_burst(power):
    trial = settled(make_site(setpoint=3.6), installation=replace(ORDINARY, max_speed=0.94))
    if not power:
        on_every_pump(trial, "no_power_reading")
    trial.plant.inject("dry_supply")
    rows = trial.run(300)
    assert "dry_run" in rows.alarms and "pipe_burst" not in rows.alarms
    trial.plant.clear()
    trial.run(700)
    assert trial.run(30).within(0.03)


def test_a_burst_behind_capped_drives_is_still_a_burst():
    trial = settled(make_site(setpoint=3.6), installation=replace(ORDINARY, max_speed=0.94))
    trial.plant.inject("burst")
    assert "pipe_burst" in trial.run(120).alarms


def test_capped_drives_still_call_the_next_pump():
    trial = settled(make_site(setpoint=3.6), (0, 0.2), (90, 0.65), installation=replace(ORDINARY, max_speed=0.92))
    trial.run(60)
    assert trial.run(60).within(0.03)


def test_min_speed_takes_hertz():
    trial = settled(make_site([pump(min_speed="42 Hz")], supply=2.0), 0.5)
    assert trial.plant.pumps["p1"].frequency == pytest.approx(42 / 50, abs=0.002)


# No water


@SITES
@pytest.mark.parametrize("fault", ["drives_lost", "drive_failure", "drive_local"])
def test_losing_every_drive_is_critical_and_clears_by_itself(name, fault):
    trial = settled(name)
    trial.plant.inject(fault) if fault == "drives_lost" else on_every_pump(trial, fault)
    trial.run(40)
    assert [alarm.severity for alarm in trial.status.alarms if alarm.code == "no_water"] == ["critical"]
    trial.run(80)
    trial.plant.clear()
    trial.run(240)
    rows = trial.run(30)
    assert rows.within(0.03) and "no_water" not in rows.alarms


def test_no_water_is_not_raised_beside_an_alarm_that_names_the_cause():
    trial = settled(make_site(sensors=["water_present"]))
    trial.plant.inject("dry_supply")
    assert codes(trial.run(200)) == {"dry_run"}


# Filling


@SITES
@pytest.mark.parametrize("load", [0.0, 0.02, 0.3, 0.7])
def test_a_fill_is_gentle_with_the_taps_shut_and_prompt_with_them_open(name, load):
    trial = Trial(load_site(name), load, installation=ORDINARY, week_time=NOON)
    trial.plant.inject("empty_riser")
    rows = trial.run(260)
    full = next(row.t for row in rows if row.pressure >= 0.85)
    static = trial.plant.building.static_head / trial.site.control.setpoint
    air_out = next(row.t for row in rows if row.t > 10 and row.pressure >= static)
    assert air_out < 115 and full - air_out < 35  # the riser holds 30 s of design flow
    plant = trial.plant  # mains push water through the stopped pumps, and nothing can hold that back
    by_mains = sum(pump.curve.flow_at(-plant.supply_pressure, 0.0) for pump in plant.pumps.values())
    most = max(0.45, by_mains / plant.building.design_flow)
    assert max([row.pumped - row.drawn for row in rows if row.t < air_out]) <= most
    assert rows.high < 1.1 and not rows.alarms


# Transmitters that mislead


@SITES
def test_a_transmitter_range_that_cannot_be_right_is_named(name):
    trial = Trial(
        load_site(name), (0, 0.2), (300, 0.5), (600, 0.1), installation=ORDINARY, mistakes=Mistakes(range=1.6)
    )
    trial.plant.rest(0.6 * trial.site.control.setpoint)
    trial.run(1000)
    assert any("range" in alarm.detail.lower() for alarm in trial.status.alarms if alarm.code == "site_mismatch")


@SITES
def test_a_silted_sensing_line_slows_the_loop_and_does_not_set_it_hunting(name):
    trial = settled(name, 0.3)
    for sensor in trial.plant.transmitters:
        if sensor.startswith("discharge"):
            trial.plant.inject("sensor_silted", sensor, 5.0)
    trial.load((0, 0.6), (300, 0.35), (600, 0.6)).run(700)
    rows = trial.run(120)
    assert rows.error < 0.008 and rows.within(0.03)  # a pump may be tried out and taken back, which is no hunting
    assert not codes(trial.rows) - {"site_mismatch", "low_pressure"}
