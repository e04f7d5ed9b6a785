import math

import pytest

from controller.control.records import EventKind
from tests.scenarios.sites import BAR, make_site, pump
from tests.scenarios.trial import Trial


@pytest.fixture
def trial():
    trial = Trial(make_site(tuning={"hand_timeout": "90 s"}), 0.3)
    trial.run(20)
    return trial


@pytest.mark.parametrize("value", [1 * BAR, 4.9 * BAR, math.nan, math.inf, None])
def test_a_setpoint_outside_the_limits_is_refused_and_logged(trial, value):
    reply = trial.order("set_setpoint", value=value)
    assert not reply.ok and reply.reason == "the value must be from 3.15 bar to 4.40 bar"
    assert (trial.events[-1].kind, trial.events[-1].source) == (EventKind.COMMAND, "test")
    assert trial.status.chosen_setpoint == 4 * BAR


@pytest.mark.parametrize(
    ("action", "fields", "reason"),
    [
        ("set_pump_mode", {"pump": "p9", "mode": "off"}, "name a pump: p1, p2"),
        ("set_pump_mode", {"pump": "p1"}, "the mode must be auto, hand or off"),
        ("set_pump_mode", {"pump": "p1", "mode": "hand", "value": 1.5}, "the value must be from 25 to 100 %"),
        ("set_flow_setpoint", {"value": 0.001}, "this set holds pressure, not flow"),
        ("acknowledge", {"alarm": "gremlins"}, "there is no such alarm"),
        ("reset", {"alarm": "dry_run"}, "that alarm is not raised"),
        ("shelve", {"value": 60}, "name an alarm that is raised"),
    ],
)
def test_refusals_name_their_cause(trial, action, fields, reason):
    assert trial.order(action, **fields).reason == reason


def test_stop_and_start(trial):
    assert trial.order("stop").ok
    assert trial.run(10).duty == 0 and not trial.status.enabled
    assert trial.order("start").ok
    trial.run(60)  # two pumps refill the tank, and one then leaves
    assert trial.run(5).within(0.01) and not trial.rows.alarms


def test_a_pump_that_is_off_is_never_used(trial):
    victim = trial.busiest
    trial.order("set_pump_mode", pump=victim, mode="off")
    assert victim not in trial.load(0.9).run(30).ran
    trial.order("set_pump_mode", pump=victim, mode="auto")
    assert victim in trial.run(10).ran


def test_hand_holds_its_speed_and_times_out(trial):
    assert trial.load(0.7).order("set_pump_mode", pump="p2", mode="hand", value=0.92).ok
    trial.run(60)
    assert trial.plant.pumps["p2"].speed == pytest.approx(0.92) and trial.run(10).within(0.01)
    trial.run(25)
    assert trial.status.pumps[1].mode == "auto" and trial.between(50).within(0.02)


def test_any_setpoint_in_the_allowed_range_is_held():
    trial = Trial(make_site([pump(head=55)] * 2, control={"setpoint_range": ["3.2 bar", "5.2 bar"]}), 0.3)
    assert trial.order("set_setpoint", value=5.2 * BAR).ok
    trial.run(40)
    assert trial.run(5).within(0.01, of=1.3)


@pytest.mark.parametrize("reports_power", [True, False])
def test_hand_does_not_boil_a_pump(reports_power):
    trial = Trial(make_site(), 0)
    if not reports_power:
        trial.plant.inject("no_power_reading", "p2")
    trial.order("set_pump_mode", pump="p2", mode="hand")
    assert trial.run(200).longest("churning") < 100 and not trial.rows[-1].running


def test_a_change_of_lead_is_smooth_and_lasts(trial):
    other = ({"p1", "p2"} - {trial.busiest}).pop()
    assert trial.order("set_lead", pump=other).ok
    assert trial.run(50).within(0.02)  # it is slow, since neither the room nor the heads have been measured yet
    assert trial.run(120).ran == {other}
    assert [p.id for p in trial.status.pumps if p.lead] == [other]


def test_a_jockey_cannot_lead():
    trial = Trial(make_site([pump(), pump(3, role="jockey")]), 0.3)
    trial.run(1)
    assert trial.order("set_lead", pump="p2").reason == "a fixed-speed or jockey pump cannot lead"
