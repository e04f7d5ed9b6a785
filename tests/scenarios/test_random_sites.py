"""Seeded random sites, rooms and wrong site files: sound plants hold their pressure, and faulty ones recover.

The long run: python -m tests.scenarios.test_random_sites --seeds 300
"""

import sys
from copy import deepcopy

import pytest

from controller.control.design import derive
from controller.control.records import PumpOrder
from controller.simulator.mistakes import NO_MISTAKES
from tests.scenarios import campaign, seeds
from tests.scenarios.sites import random_room
from tests.scenarios.trial import Trial

LOAD = ((0, 0.25), (140, 0.7), (280, 0.4), (420, 0.1), (560, 0), (920, 0.3))
END, NIGHT = 1060, (680, 920)
STEADY_FOR = 50  # at the end of each load
NOTICE = 1.0  # seconds in which a controller should be slowing the pumps, once the reading can have risen


def unavoidable_peak(plant, load):
    """The header's highest pressure when the draw falls to this, and the pumps ramp down as soon as anything could."""
    twin = deepcopy(plant)
    twin.demand, slow_at, peak = load * twin.building.design_flow, twin.t + twin.installation.lag + NOTICE, 0.0
    while twin.t < slow_at + 10:
        for pump in twin.pumps.values():
            pump.obey(pump.order if twin.t < slow_at else PumpOrder(False, 0.0))
        twin.advance(0.1)
        peak = max(peak, twin.pressure)
    return peak


def surge(plant, load):
    """Left of its peak a drooping curve surges by itself, over the height of the droop."""
    curves = [pump.curve for pump in plant.pumps.values() if pump.curve.peak_flow > load * plant.building.design_flow]
    return max((curve.peak_head - curve.h0 for curve in curves), default=0.0)


def play(seed, observe=None):
    """The bounds that this seed misses."""
    (site, room), blind = random_room(seed), seed % 4 == 0
    trial = Trial(site, *LOAD, **room, bus_delay=0.25 if seed % 3 == 2 else 0.1)
    plant, setpoint, design = trial.plant, site.control.setpoint, derive(trial.plant.told)
    for pump in site.pumps if blind else ():
        trial.fault("no_power_reading", target=pump.id)
    peak, missed = 0.0, []
    for (_, load), (end, next_load) in zip(LOAD, [*LOAD[1:], (END, 1)], strict=True):
        trial.run(end - plant.t, observe)
        if next_load < load:
            peak = max(peak, unavoidable_peak(plant, next_load) + 0.02 * setpoint)
        steady = trial.between(end - STEADY_FOR, end)
        if load and not steady.within((0.03 if blind else 0.025) + surge(plant, load) / setpoint):
            missed.append(f"{steady.low:.1%} to {steady.high:.1%} at load {load}")
        if load and not blind and steady.jitter >= 0.01:
            missed.append(f"speed jitters by {steady.jitter:.1%} at load {load}")

    fair = {"low_pressure"}
    fair |= {"site_mismatch"} if plant.mistakes != NO_MISTAKES else set()
    fair |= {"high_pressure"} if peak > design.high_pressure else set()
    if alarms := sorted(alarm for alarm in trial.rows.alarms if alarm.partition(":")[0] not in fair):
        missed.append(f"raised {', '.join(alarms)}")
    if trial.rows.high >= max(1.2, peak / setpoint):
        missed.append(f"peaked at {trial.rows.high:.0%}, where {peak / setpoint:.0%} was possible")
    if (duty := trial.between(*NIGHT).duty) >= 0.25:
        missed.append(f"ran for {duty:.0%} of the night")
    if (churning := trial.rows.longest("churning")) >= 60:
        missed.append(f"churned for {churning:.0f} s")
    for pump in design.pumps:
        if (starts := len(trial.rows.starts(pump.id))) > pump.max_starts / 2:
            missed.append(f"started {pump.id} {starts} times, of {pump.max_starts} an hour")
    return missed


# Damping that passes for an outsize tank, a drop that keeps failing, a noisy reading on a large tank, a very large
# tank, and tests for no flow under a draw.
HARD_ROOMS = [63, 110, 250, 312, 428]
# Hand-overs with a misjudged demand, a late reading or next to no tank, and swings before the room is measured.
HARD_ROOMS += [18, 111, 155, 198, 204, 260, 292, 295]
# A drop that fails behind a late reading, a swap as the draw ends, a second test for no flow, and swings after a dip.
HARD_ROOMS += [225, 182, 528, 603]


@pytest.mark.parametrize("seed", [*range(18), *HARD_ROOMS])
def test_holds_pressure_starts_and_dead_heading_within_bounds(seed):
    assert play(seed) == []


HARD_FAULTS = [10185, 10489, 20276, 20676, 20705, 30934, 42613, 43409]
# False trips on high pressure, unmeasured mains that come back, and a wrong head while the power is calibrated.
HARD_FAULTS += [41523, 43585, 50428, 51096, 51734]


@pytest.mark.parametrize("seed", [*range(12), *HARD_FAULTS])
def test_overlapping_faults_are_safe_and_pass(seed):
    assert campaign.play(seed) == []


def main():
    parser = seeds.parser(__doc__)
    parser.add_argument("--seeds", type=int, default=300)
    options = parser.parse_args()
    failed = seeds.count_failures(play, options, options.seeds)
    print(f"{options.seeds} sites, {failed} missed a bound")
    sys.exit(bool(failed))


if __name__ == "__main__":
    main()
