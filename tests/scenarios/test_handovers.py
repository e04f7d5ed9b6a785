"""When a pump is called or dropped, and how fast it takes up or gives up its share."""

from dataclasses import replace

from controller.control.plan.duty import Phase
from controller.simulator.installation import ORDINARY
from tests.scenarios.sites import make_site, pump
from tests.scenarios.trial import Trial


def run_until(trial, is_so, most=300):
    """The seconds that it took."""
    began = trial.plant.t
    while not is_so():
        assert trial.plant.t - began < most
        trial.run(trial.site.control.cycle)
    return trial.plant.t - began


def test_a_leave_lasts_long_enough_for_a_late_reading_to_show_it():
    trial = Trial(make_site(tank=600), (0, 0.8), (400, 0.4), installation=replace(ORDINARY, dead_time=1.5))
    trial.fault("no_power_reading", target="p1")
    trial.fault("no_power_reading", target="p2")
    trial.run(400)
    pumps = trial.controller.stages.set
    run_until(trial, lambda: pumps.any_leaving)
    leaving = next(each.duty for each in pumps if each.duty.phase is Phase.LEAVING)
    assert run_until(trial, lambda: not leaving.share) > 2.5 * trial.status.loop.lag > 4


def test_a_join_does_not_wait_for_a_pressure_that_no_draw_takes_down():
    trial = Trial(make_site(tank=60), 0.3)
    trial.run(200)
    resting = next(name for name in trial.plant.pumps if name != trial.busiest)
    assert trial.order("set_lead", pump=resting).ok
    run_until(trial, lambda: resting in trial.rows[-1].running)
    trial.load(0)
    assert run_until(trial, lambda: len(trial.rows[-1].running) < 2) < 40
    assert trial.rows[-1].pressure > 1.015


def test_pumps_that_are_too_many_stop_before_a_smaller_one_starts():
    trial = Trial(make_site([pump(8), pump(), pump(), pump()], tank=100, sensors=["flow"]), (0, 0.7), (300, 0.06))
    trial.order("set_pump_mode", pump="p1", mode="off")
    trial.run(300)
    trial.order("set_pump_mode", pump="p1", mode="auto")
    assert trial.rows[-1].running == {"p2", "p3", "p4"}
    run_until(trial, lambda: "p1" in trial.rows[-1].running)
    assert len(trial.rows[-1].running) == 2


def test_on_a_small_tank_a_leap_in_demand_calls_a_pump_before_the_estimate_has_caught_up():
    trial = Trial(make_site([pump(ramp="8 s")] * 2, tank=100), (0, 0.3), (400, 0.7))
    trial.run(400)
    assert len(trial.rows[-1].running) == 1
    assert run_until(trial, lambda: len(trial.rows[-1].running) == 2) < 2.5
    estimate = trial.controller.stages.plant
    assert estimate.demand - estimate.demand_doubt < trial.controller.stages.set[0].capacity(estimate.rise)
