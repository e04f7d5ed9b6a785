"""The loop in rooms that lag and under site files that are wrong: it measures, tunes itself, and can be pinned."""

import json
import re
from dataclasses import replace

import pytest

from controller.control.step import Controller
from controller.simulator.installation import ORDINARY
from controller.simulator.mistakes import Mistakes
from tests.scenarios.sites import make_site, pump
from tests.scenarios.trial import Trial

LOAD = (0, 0.3), (40, 0), (100, 0.3), (220, 0.7)
ROOMS = {
    "damped transmitter": {"damping": 2.0},
    "slow bus": {"sampling": 0.6, "dead_time": 0.6},
    "thin tank branch": {"tank_bore": 0.25, "tank_pipe": 4.0},
    "long main": {"main": 500.0, "suction_pipe": 25.0},
    "slow ramps": {"ramp_up": 3.0, "ramp_down": 3.0},
}


def in_room(site=None, load=LOAD, mistakes=None, **departures):
    room = {"installation": replace(ORDINARY, **departures), "mistakes": mistakes or Mistakes()}
    return Trial(site or make_site(), *load, **room)


def is_steady(trial):
    """At the end of both of the loads."""
    return trial.between(170, 220).error < 0.007 and trial.between(290).error < 0.007


def mismatch(trial):
    return "; ".join(alarm.detail for alarm in trial.status.alarms if alarm.code == "site_mismatch")


@pytest.mark.parametrize("room", ROOMS)
def test_it_is_steady_in_a_room_that_the_site_file_knows_nothing_of(room):
    trial = in_room(**ROOMS[room])
    trial.run(340)
    assert is_steady(trial) and trial.rows.alarms <= {"site_mismatch", "low_pressure"}


def test_it_is_steady_on_a_drooping_curve():
    trial = in_room(make_site([pump(droop=0.2)] * 2))
    trial.run(340)
    assert is_steady(trial) and not trial.rows.alarms


@pytest.mark.parametrize("wrong", [{"head": 1.15}, {"flow": 0.6}, {"flow": 1.4}, {"power": 1.25}, {"tank": 3.0}])
def test_a_wrong_figure_costs_little(wrong):
    trial = in_room(mistakes=Mistakes(**wrong))
    trial.run(340)
    assert is_steady(trial) and trial.rows.alarms <= {"site_mismatch"}


@pytest.mark.parametrize(
    ("wrong", "words", "truth"),
    [
        ({"head": 1.15}, "head is", 87),
        ({"head": 0.87}, "head is", 115),
        ({"power": 1.6}, "power is", 63),
        ({"flow": 1.6, "power": 1.6}, "flow is", 63),
        ({"ramp": 0.4}, "ramp is", 4),
    ],
)
def test_a_wrong_figure_is_named_with_what_was_measured(wrong, words, truth):
    site = make_site(sensors=["flow"] if words == "power is" else [])  # or it may pass for a smaller pump
    trial = in_room(site, [(0, 0.3), (40, 0), (100, 0.35), (280, 0.12)], Mistakes(**wrong))
    trial.run(460)
    measured = re.search(rf"{words} ([\d.]+)", mismatch(trial))
    assert measured and float(measured[1]) == pytest.approx(truth, rel=0.15)


@pytest.mark.parametrize("dead_time", [0.1, 1.0])
def test_the_lag_is_measured_and_kept_across_a_restart(dead_time):
    trial = in_room(load=[0.35], dead_time=dead_time)
    trial.run(300)
    measured = trial.status.loop
    assert measured.lag == pytest.approx(trial.plant.installation.lag + 0.2, rel=0.25)
    trial.controller = Controller(trial.site, json.loads(json.dumps(trial.controller.memory())))
    trial.run(1)
    assert trial.status.loop.lag == measured.lag


def test_measuring_cannot_be_felt():
    trial = in_room(load=[0.7])
    trial.run(40)
    assert trial.run(150).within(0.01) and trial.status.loop.lag


def test_a_room_that_changes_is_measured_again_and_the_loop_regains_its_pace():
    trial = in_room(make_site(tank=40), load=[0.35])
    trial.run(240)
    before = trial.status.loop
    trial.fault("sensor_silted", start=240, duration=420, size=4.0)
    trial.run(360)
    assert trial.run(50).error < 0.007 and trial.status.loop.ki < 0.7 * before.ki
    trial.run(1200)
    after = trial.status.loop
    assert after.pace > 0.9 and after.lag < 1.5 * before.lag


def test_pinned_gains_are_used_as_they_are():
    trial = in_room(make_site(tuning={"kp": 1.0, "ki": 0.4}))
    trial.run(340)
    loop = trial.status.loop
    assert (loop.kp, loop.ki, loop.kd, loop.pinned) == (1.0, 0.4, 0.0, True) and is_steady(trial)


def test_trim_time_pins_only_the_integral_time():
    trial = in_room(make_site(tuning={"trim_time": "6 s"}), load=[0.35])
    trial.run(100)
    loop = trial.status.loop
    assert loop.kp / loop.ki == pytest.approx(6.0) and not loop.pinned
