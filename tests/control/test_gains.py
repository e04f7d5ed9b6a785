"""The margins that the manual promises, and the back-off from hunting."""

import cmath
import math
from itertools import pairwise
from random import Random

import pytest

from controller.control.design import derive
from controller.control.regulate.gains import Demands, best_gains
from controller.control.regulate.hunting import Hunting
from controller.control.regulate.response import Point, Room, reading_for_speed
from controller.control.regulate.tuner import Tuner
from tests.scenarios.sites import make_site

CYCLE = 0.2


@pytest.mark.parametrize("seed", [*range(20), 60, 138])
def test_the_gains_keep_their_margins_on_any_circuit(seed):
    random = Random(seed)

    def between(low, high):
        return low * (high / low) ** random.random()

    room = Room(*(between(*span) for span in ((0.3, 30), (0.2, 1.5), (0.1, 3), (0.02, 0.1), (0.01, 0.2), (0.01, 0.2))))
    point = Point(2.3, between(0.1, 2), between(0.3, 1), between(0.05, 0.7))
    gains = best_gains(room, point, Demands(CYCLE, 0.001))
    frequencies = [0.01 * 1.01**n for n in range(730)]  # far finer than the search's own
    loop = [gains.at(w, CYCLE) * reading_for_speed(room, point, w) for w in frequencies]
    assert min(abs(1 + each) for each in loop) > 0.45
    crossings = [after for before, after in pairwise(loop) if abs(before) >= 1 > abs(after)]
    assert crossings and all(180 - abs(math.degrees(cmath.phase(each))) > 27 for each in crossings)


@pytest.mark.parametrize("tank", [20, 37, 80])
@pytest.mark.parametrize("steepness", [1, 2.9, 6])
def test_a_very_large_tank_does_not_leave_the_gain_low(tank, steepness):
    room, point = Room(tank, 0.45, 0.4, 0.03, 0.03, 0.02), Point(2.3, steepness, 0.07, 0.02)
    assert best_gains(room, point, Demands(CYCLE, 0.0014)).kp > 2


def test_the_gains_are_stable_in_a_room_that_this_one_may_yet_prove_to_be():
    room, point = Room(8, 0.3, 0.3, 0.03, 0.03, 0.02), Point(2.3, 0.8, 0.5, 0.2)
    later = room._replace(tank=4, dead_time=0.8, filter_time=1.5)

    def gain_where_it_swings(gains):
        loop = [gains.at(w, CYCLE) * reading_for_speed(later, point, w) for w in [0.05 * 1.01**n for n in range(570)]]
        return max(-b.real for a, b in pairwise(loop) if a.imag < 0 <= b.imag)

    assert gain_where_it_swings(best_gains(room, point, Demands(CYCLE, 0.001))) > 1
    assert gain_where_it_swings(best_gains(room, point, Demands(CYCLE, 0.001), [(later, point)])) < 0.9


def pace_after(errors, guessing=False, free=True):
    hunting = Hunting()
    hunting.guessing = guessing
    for error in errors:
        hunting.update(error, 0.001, free, CYCLE)
    return hunting.pace


def swings(period, waves, fading=1.0):
    cycles = range(round(waves * period / CYCLE))
    return [0.02 * fading ** (n * CYCLE / period) * math.sin(2 * math.pi * n * CYCLE / period) for n in cycles]


@pytest.mark.parametrize("period", [1.4, 6, 30, 120])
def test_swings_of_any_period_slow_the_loop_unless_they_die_away(period):
    assert pace_after(swings(period, 8)) < 0.9
    assert pace_after(swings(period, 8, fading=0.6)) == 1


def test_swings_that_stay_to_one_side_of_the_aim_slow_the_loop():
    assert pace_after([0.019 + each for each in swings(6, 20)]) < 0.9


@pytest.mark.parametrize("free", [True, False])
def test_a_deep_dip_does_not_hide_the_swings_that_follow(free):
    hunting = Hunting()
    hunting.stop_guessing()
    for _ in range(round(15 / CYCLE)):
        hunting.update(0.6, 0.001, free, CYCLE)
    assert any(hunting.update(error, 0.001, True, CYCLE) for error in swings(8, 6))


def test_one_spell_of_swings_has_the_room_measured_again_and_only_a_second_has_it_doubted():
    tuner = Tuner(derive(make_site()))
    tuner.hunting.stop_guessing()
    tuner.fit.windows, tuner.gap = 30, 600.0
    errors = iter(swings(6, 30))
    while tuner.hunting.pace == 1:
        tuner.watch(next(errors), 0.001, True, CYCLE)
    assert tuner.is_due and tuner.fit.windows == 30
    for error in errors:
        tuner.watch(error, 0.001, True, CYCLE)
    assert tuner.fit.windows == 0


def test_the_pace_comes_back():
    assert pace_after(swings(6, 8) + [0.0] * round(3600 / CYCLE)) > 0.98


def test_a_first_guess_is_slowed_sooner_but_not_by_lopsided_swings():
    assert pace_after(swings(16, 3), guessing=True) < pace_after(swings(16, 3)) == 1
    taps = ([0.012] * round(30 / CYCLE) + [-0.012] * round(8 / CYCLE)) * 3
    assert pace_after(taps, guessing=True) == 1


def test_an_error_that_stands_brings_the_pace_back_unless_the_pumps_are_at_their_limit():
    errors = swings(2, 30) + [0.04] * round(45 / CYCLE)
    assert pace_after(errors, free=False) < 0.3 and pace_after(errors) > 0.9
