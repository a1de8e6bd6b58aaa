"""Events, timers and failures, through exported FMUs."""

import itertools
import math
import random
import re
from ctypes import byref, c_double, c_int

import pytest
from fmpy.fmi1 import FMICallException
from importer import BALL, BALL_HEIGHT_AT_1, DISCARD, ERROR, FmiError, Instance, each_interface, each_version, unit
from support import simulate

TICKS = "let hybrid main () = n where rec n = present (period (0.1 | 0.1)) -> last n + 1 init 0"
SAMPLER = "let node main (u) = (n, total) where rec n = 1 -> pre n + 1 and total = u +. (0.0 fby total)"


def counter(guard):
    return f"""let hybrid main () = (n, stamp) where
  rec der t = 1.0 init 0.0
  and z = up ({guard})
  and n = present z -> last n + 1 init 0
  and stamp = present z -> t init 0.0
"""


def failure_time(error) -> float:
    return float(re.search(r"at t = ([-+.e\d]+)", str(error.value))[1])


@each_version
def test_crossings_inside_one_step_are_all_found(version):
    assert Instance(unit(counter("sin (50.0 *. t)"), version)).initialize().run(10.0, 10.0)["n"] == 79
    pulse = Instance(unit(counter("0.0001 -. (t -. 5.0) *. (t -. 5.0)"), version)).initialize().run(10.0, 10.0)
    assert pulse["n", "stamp"] == (1, pytest.approx(4.99, abs=1e-9))


@each_version
@pytest.mark.parametrize("step", [1.0, 0.3, 1e-3])
def test_the_result_does_not_depend_on_the_communication_step(version, step):
    assert Instance(unit(BALL, version)).initialize().run(1.0, step)["h"] == pytest.approx(BALL_HEIGHT_AT_1, abs=1e-7)


def test_a_million_events_in_one_step_are_not_zeno():
    source = """let hybrid main () = n where
  rec der x = 1.0 init 0.0 reset z -> 0.0
  and z = up (last x -. 1e-6)
  and n = present z -> last n + 1 init 0
"""
    assert Instance(unit(source)).initialize().run(1.0000005, 2.0)["n"] == 1_000_000


@each_version
@each_interface
@pytest.mark.parametrize("start", [-1.0, 0.0, 1e9])
def test_timers_count_from_any_start_time(version, interface, start):
    instance = Instance(unit(TICKS, version), interface).initialize(start=start)
    for k in range(1, 201):
        instance.run(start + k * 0.01, 0.02)
        assert instance["n"] == k // 10


@each_version
@pytest.mark.parametrize("every", [1, 10])
def test_a_node_reads_each_sample_once_although_the_steps_jitter(version, every):
    instance, jitter = Instance(unit(SAMPLER, version, "-sampling", "0.1")).initialize(), random.Random(1)
    for k in range(100 * every):
        instance["u"] = float(k)
        instance.do_step((k + 1) * 0.1 / every * (1 + jitter.uniform(-1e-11, 1e-11)) - instance.time)
        ticks = k // every + 1
        assert instance["n", "total"] == (ticks, every * ticks * (ticks - 1) / 2)


@each_version
@each_interface
def test_state_ports_keep_the_left_limit_until_time_moves(version, interface):
    source = """let hybrid main () = (x, y) where
  rec der x = 1.0 init 0.0 reset z -> -3.0 *. last y
  and der y = x init 0.0 reset z -> -4.0 *. last x
  and z = period (2.0 | 10.0)
"""
    instance = Instance(unit(source, version), interface).initialize()
    assert instance["last.x", "last.y"] == (0, 0)
    assert instance.run(2.0)["x", "y", "last.x", "last.y"] == pytest.approx((-6, -8, 2, 2))
    assert instance.run(2.5)["last.x", "last.y"] == instance["x", "y"]


COUPLED_RESETS = (
    "der x = 1.0 init 0.0 reset z -> -3.0 *. last y",
    "der y = x init 0.0 reset z -> -4.0 *. last x",
    "z = up (last y -. 2.0)",
)


@pytest.mark.parametrize("equations", list(itertools.permutations(COUPLED_RESETS)))
def test_coupled_resets_read_the_left_limits_in_any_order(equations):
    compiled = unit("let hybrid main () = (x, y) where rec " + " and ".join(equations))
    assert Instance(compiled, "cs").initialize().run(2.0)["x", "y"] == pytest.approx((-6, -8))
    assert Instance(compiled, "me").initialize().run(2.5)["x", "y"] == pytest.approx((-5.5, -10.875))


@each_interface
def test_dzero_lets_a_step_fire_a_guard(interface):
    source = """let hybrid main () = (a, b, n) where
  rec der a = 0.0 init -1.0 reset (period (0.5 | 10.0)) -> 1.0
  and der b = 0.0 init -1.0 reset up (a) -> 2.0
  and n = present up (b) -> last n + 1 init 0
"""
    assert Instance(unit(source), interface).initialize().run(0.5)["a", "b", "n"] == (1, -1, 0)
    assert Instance(unit(source, 2, "-dzero"), interface).initialize().run(0.5)["a", "b", "n"] == (1, 2, 1)


def test_event_mode_and_early_return_hand_each_event_to_the_importer():
    instance = Instance(unit(BALL, 3), events=True, early=True).initialize()
    instance.update()
    instance.call("EnterStepMode")
    assert instance.do_step(1.0) == {"event": True, "terminate": False, "early": True}
    speed = math.sqrt(2 * 9.81)
    assert (instance.time, instance["v"]) == pytest.approx((speed / 9.81, -speed))
    instance.event()
    assert instance["v", "last.v"] == pytest.approx((0.7 * speed, -speed))
    assert instance.do_step(1.0 - instance.time) == {"event": False, "terminate": False, "early": False}
    assert instance["h"] == pytest.approx(BALL_HEIGHT_AT_1, abs=1e-7)


def test_event_mode_without_early_return_flags_only_the_event_at_the_end():
    instance = Instance(unit(TICKS, 3), events=True).initialize()
    instance.update()
    instance.call("EnterStepMode")
    assert (instance.do_step(0.3), instance["n"]) == ({"event": True, "terminate": False, "early": False}, 2)
    instance.event()
    assert (instance["n"], instance.next_time) == (3, pytest.approx(0.4))
    assert (instance.do_step(0.15)["event"], instance["n"]) == (False, 4)


@each_version
def test_in_event_mode_an_output_answers_the_inputs_and_commits_nothing(version):
    instance = Instance(unit(SAMPLER, version), "me").initialize({"u": 1.0})
    instance.move(1.0, [])
    instance.call("EnterEventMode")
    for u in (5.0, 7.0):
        instance["u"] = u
        assert instance["n", "total"] == (2, 1 + u)
    assert not instance.update()["changed"]
    assert instance["n", "total"] == (2, 8)


FAILURES = {
    "zeno": (BALL, r"Zeno.*model\.zls:5:\d+: up", math.sqrt(2 / 9.81) * 1.7 / 0.3),
    "chattering": (
        """let hybrid main () = x where
  rec init x = 1.0
  and automaton
      | Down -> do der x = -1.0 until up (-. x) then Up
      | Up -> do der x = 1.0 until up (x) then Down
      end""",
        r"(chattering|Zeno).*model\.zls:[45]:",
        1.0,
    ),
    "cascade": (
        """let hybrid main () = n where
  rec init n = 0
  and present (period (1.5 | 10.0)) | disc (last n) -> do n = last n + 1 done""",
        r"endless cascade.*model\.zls:3:",
        1.5,
    ),
    "nan": (
        "let hybrid main () = x where rec der t = 1.0 init 0.0 and der x = sqrt (2.0 -. t) init 0.0",
        "NaN.*`x`",
        2.0,
    ),
    "escape": ("let hybrid main () = x where rec der x = x *. x init 1.0", r"infinity.*`x` at model\.zls:1:", 1.0),
    "division": (
        "let hybrid main () = n where rec n = present (period (1.0 | 1.0)) -> 6 / (last n - 3) + 5 init 0",
        r"model\.zls:1:\d+: .*zero",
        2.0,
    ),
}


@pytest.mark.parametrize("name", FAILURES)
def test_a_failure_gives_its_time_and_its_place(name):
    source, message, time = FAILURES[name]
    with pytest.raises(FmiError, match=message) as error:
        Instance(unit(source)).initialize().do_step(10.0)
    assert (error.value.status, failure_time(error)) == (ERROR, pytest.approx(time, abs=1e-3))


@pytest.mark.parametrize("name", ["zeno", "chattering", "cascade", "division"])
def test_model_exchange_fails_likewise(name):
    source, message, time = FAILURES[name]
    with pytest.raises(FmiError, match=message) as error:
        Instance(unit(source, 3), "me").initialize().run(10.0, 0.01)
    # The ball is lost with its first flight that is shorter than a step.
    assert (error.value.status, failure_time(error)) == (ERROR, pytest.approx(time, abs=0.04))


@pytest.mark.parametrize(("restitution", "tolerance"), [(0.1, 1e-4), (0.7, 1e-5), (0.7, 1e-10), (0.9, 1e-8)])
def test_a_ball_does_not_sink_in_silence_under_cvode(restitution, tolerance, capfd):
    fmu = unit(BALL.replace("0.7", str(restitution)), 3).fmu
    with pytest.raises(FMICallException):
        simulate(fmu, "3me", stop_time=20.0, relative_tolerance=tolerance)
    assert "Zeno" in capfd.readouterr().out


def test_crossings_that_only_come_faster_are_not_zeno_in_model_exchange():
    assert Instance(unit(counter("sin (t *. t)"), 3), "me").initialize().run(10.0, 0.02)["n"] == 15

    def move(time, states):
        instance.move(time, states)
        instance["u"] = math.sin(time * time)

    # The handler reverses the state, but the input carries the guard on.
    source = """let hybrid main (u) = n where
  rec der x = speed init -0.2
  and z = up (u -. x)
  and speed = present z -> -. last speed init 0.01
  and n = present z -> last n + 1 init 0
"""
    instance = Instance(unit(source, 3), "me").initialize({"u": 0.0})
    instance.integrate(10.0, 0.02, move)
    assert instance["n"] == 15


@each_version
def test_a_trial_point_outside_the_domain_is_discarded(version):
    instance = Instance(unit(FAILURES["nan"][0], version), "me").initialize()
    states = instance.states()
    instance.move(3.0, [3.0, 3.0])
    with pytest.raises(FmiError, match="NaN.*`x`") as error:
        instance.derivatives()
    assert error.value.status == DISCARD
    instance.move(0.0, states)
    assert instance.run(1.0)["x"] == pytest.approx((2**1.5 - 1) * 2 / 3)


def test_the_solver_retries_a_step_that_strays_outside_the_domain():
    source = "let hybrid main () = x where rec der x = -50.0 *. x *. sqrt x init 1.0"
    assert Instance(unit(source)).initialize(tolerance=1e-3).run(100.0, 100.0)["x"] == pytest.approx(0, abs=1e-3)


def test_an_endless_cascade_of_crossings_is_reported():
    source = "let hybrid main () = x where rec der x = 1.0 init -1.0 reset up (x) -> -1.0 | up (-. x) -> 1.0"
    source = source.replace("up (x) -> -1.0", "up (x -. 0.5) -> -1.0")
    with pytest.raises(FmiError, match=r"endless cascade.* at t = 1\.[45].*model\.zls:1:"):
        Instance(unit(source, 2, "-dzero")).initialize().do_step(2.0)


EXITS = """
(*@ status parameter, start = 0 *)
let hybrid main (status) = t where
  rec der t = 1.0 init 0.0
  and present up (t -. 0.75) -> do () = Basics.exit status done
"""


def test_exit_ends_the_simulation():
    instance, flag, time = Instance(unit(EXITS)).initialize(), c_int(), c_double()
    with pytest.raises(FmiError) as error:
        instance.do_step(1.0)
    instance.call("GetBooleanStatus", 3, byref(flag))
    instance.call("GetRealStatus", 2, byref(time))
    assert (error.value.status, flag.value, time.value, instance["t"]) == (DISCARD, 1, *[pytest.approx(0.75)] * 2)

    instance = Instance(unit(EXITS, 3)).initialize()
    assert (instance.do_step(1.0)["terminate"], instance.time) == (True, pytest.approx(0.75))

    instance = Instance(unit(EXITS, 3), "me").initialize()
    instance.move(0.8, [0.8])
    assert instance.event()["terminate"]

    with pytest.raises(FmiError, match="`exit 3` at t = 0.7"):
        Instance(unit(EXITS)).initialize({"status": 3}).do_step(1.0)
