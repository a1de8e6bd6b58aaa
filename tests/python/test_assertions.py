"""Assertions are transparent and find violations on time; simulations run as nodes."""

import math
import re

import numpy
import pytest
from importer import FmiError, Instance, each_interface, each_version, unit
from support import MODES, ROOT, export, fmi_host, simulate, zeluc

PENDULUM = """
let hybrid main (push) = (x, v, swings) where
  rec der x = v init 1.0
  and der v = push -. sin x init 0.0 reset (period (1.3 | 1.3)) -> 0.9 *. last v
  and swings = present up (x) -> last swings + 1 init 0
  and OBSERVERS
"""
# One is stiff, one oscillates a thousand times faster than the model, and one has events and an automaton.
BODIES = [
    "let rec der s = 1e6 *. (x -. s) init x in VERDICT(s)",
    "let rec der p = 1000.0 *. q init 0.0 and der q = 1000.0 *. (x -. p) init 0.0 in VERDICT(p)",
    """let rec automaton
       | Low -> do level = 0.0 until up (v -. 0.1) then High
       | High -> do level = 1.0 until (period (0.37 | 1.0)) then Low
       end in VERDICT(level)""",
]
ASSERTED = PENDULUM.replace(
    "OBSERVERS", " and ".join(f"assert ({re.sub(r'VERDICT.(.*).$', lambda m: m[1] + ' < 9.0', b)})" for b in BODIES)
)
PUSH = numpy.array([(0, 0.0), (2, 0.0), (2, 0.2), (5, 0.3)], dtype=[("time", "f8"), ("push", "f8")])


def bits(source, folder, mode, *flags):
    fmu = export(source, folder, *flags, version=MODES[mode][0])
    return simulate(fmu, mode, stop_time=5.0, output_interval=0.25, input=PUSH).tobytes()


@pytest.mark.parametrize("mode", MODES)
def test_assertions_change_no_bit(mode, tmp_path):
    assert bits(ASSERTED, tmp_path, mode) == bits(ASSERTED, tmp_path, mode, "-noassert")


@pytest.mark.parametrize("mode", ["2cs", "3me"])
def test_the_same_observer_as_equations_does_change_the_result(mode, tmp_path):
    plain = PENDULUM.replace("OBSERVERS", f"_ = ({BODIES[1].replace('VERDICT', '')})")
    assert bits(plain, tmp_path, mode) != bits(ASSERTED, tmp_path, mode, "-noassert")


def test_the_importer_sees_nothing_of_an_assertion():
    descriptions = [unit(ASSERTED, 3, *flags).description for flags in ([], ["-noassert"])]
    seen = [
        ([v.name for v in d.modelVariables], d.numberOfContinuousStates, d.numberOfEventIndicators)
        for d in descriptions
    ]
    assert seen[0] == seen[1]


def violation(source, version, interface, stop, step=100.0):
    """The time and the message of the failure. In Co-Simulation the whole run is one step."""
    instance = Instance(unit(source, version), interface).initialize()
    with pytest.raises(FmiError) as raised:
        instance.run(stop, step if interface == "cs" else 0.05)
    message = next(text for text in instance.messages() if "assertion failed" in text)
    assert raised.value.status == 3
    return float(re.search(r"assertion failed at t = (\S+)", message)[1]), message


SINE = (
    "let hybrid main () = x where\n  rec der x = v init 0.0 and der v = -. x init 1.0 and der t = 1.0 init 0.0\n  and "
)


@each_version
@each_interface
@pytest.mark.parametrize(
    ("equation", "expected"),
    [
        ("assert (x <= 0.5)", math.asin(0.5)),
        ("assert (x > -0.5 && x < 2.0)", math.pi + math.asin(0.5)),
        ("assert (let rec der p = x init 0.0 in p < 1.5)", math.acos(-0.5)),
        (
            "assert (let rec der p = v init 0.0 in assert (let rec der q = p init 0.0 in q <= 1.0); p < 9.0)",
            math.pi / 2,
        ),
        ("assert ((t -. 5.012) *. (t -. 5.012) >= 1e-4)", 5.002),
        ("assert (t <> 2.01)", 2.01),
        ("assert (present (period (0.7 | 1.0)) -> x > 0.0 init true)", 3.7),
    ],
    ids=["bound", "strict", "integral", "nested", "brief", "unequal", "sampled"],
)
def test_a_violation_has_the_time_of_the_closed_form(version, interface, equation, expected):
    time, message = violation(SINE + equation, version, interface, 10.0)
    assert set(re.findall(r"(\w+) = ", message)) <= set("txvpq")
    assert time == pytest.approx(expected, abs=3e-5 if "<>" in equation else 5e-6)


def test_the_message_has_the_place_the_instance_and_the_values():
    source = """let limit = 2.5
let hybrid tank (rate) = level where
  rec der level = rate init 0.0
  and assert (level < limit)
let hybrid main () = levels where
  forall i in 1 .. 3, level out levels do level = tank (float i) done"""
    time, message = violation(source, 2, "cs", 2.0)
    assert message == f"model.zls:4:7: assertion failed at t = {time!r} in main.tank[3]: level = 2.5, limit = 2.5"
    assert time == pytest.approx(2.5 / 3)


@each_interface
def test_touching_a_bound_is_no_violation(interface):
    source = f"""{SINE}assert (x <= 1.0 && x >= -1.0 && sin t <= 1.0 && t >= 0.0)
      and der h = w init 1.0 and der w = -9.81 init 0.0 reset up (-. h) -> -. last w and assert (h >= 0.0)"""
    instance = Instance(unit(source), interface).initialize()
    assert instance.run(12.0)["x"] == pytest.approx(math.sin(12.0), abs=1e-4)


@each_interface
def test_an_assertion_follows_its_mode(interface):
    source = f"""{SINE}automaton
        | Short (limit) -> do assert (let rec der age = 1.0 init 0.0 in age < limit)
            until (period (1.0 | 9.0)) then Away (limit)
        | Away (limit) -> do until (period (2.0 | 9.0)) then Short (limit -. 0.4)
        init Short (1.5)"""
    assert violation(source, 3, interface, 10.0)[0] == pytest.approx(6.7, abs=1e-6)


@each_interface
def test_a_function_and_a_held_input_are_checked_too(interface):
    source = "let root (u) = assert (u >= 0.0); sqrt u\nlet hybrid main (u) = y where der y = root (u +. 1.0) init 0.0"
    instance = Instance(unit(source), interface).initialize()
    instance.run(1.0)
    with pytest.raises(FmiError):
        instance.event({"u": -3.0}) if interface == "me" else instance.__setitem__("u", -3.0)
        instance.run(2.0)
    assert "model.zls:1:16: assertion failed at t = 1.0 in main: u = -2." in instance.messages()


@each_version
@each_interface
def test_a_saved_state_holds_the_assertions(version, interface):
    compiled = unit(SINE + "assert (let rec der p = x init 0.0 in p < 1.5)", version)
    first, second = (Instance(compiled, interface).initialize() for _ in range(2))
    first.run(1.5)
    second.restore(first.save())
    second.time, second.next_time = first.time, first.next_time
    for instance in first, second:
        with pytest.raises(FmiError):
            instance.run(3.0)
    assert first.messages() == second.messages() != []


def test_the_commands_exit_1_and_keep_the_rows_before(tmp_path):
    source = tmp_path / "count.zls"
    source.write_text(
        "let node main () = n where\n  rec n = 0 fby (n + 1) and assert (let rec s = n + (0 fby s) in s < 7)"
    )
    run = zeluc("-s", "main", "--stop-time", 9, source, status=1)
    assert "count.zls:2:29: assertion failed at t = 4.0 in main: n = 4, s = 10" in run.stderr
    assert run.stdout.split()[:5] == ["time,n", "0,0", "1,1", "2,2", "3,3"]
    assert zeluc("-s", "main", "--stop-time", 9, "-noassert", source).stdout.split()[-1] == "9,9"
    braking = export(ROOT / "examples/safe_braking.zls", tmp_path)
    assert float(fmi_host("simulate", braking).stdout.split()[-1].split(",")[1]) == pytest.approx(60 - 8.75 - 625 / 18)
    run = fmi_host("simulate", "--start-value", "speed0=32", braking, status=1)
    time = 0.35 + (32 - math.sqrt(32**2 - 18 * (58 - 32 * 0.35))) / 9
    assert float(re.search(r"failed at t = (\S+)", run.stderr)[1]) == pytest.approx(time, abs=1e-6)
    assert time - 0.05 < float(run.stdout.split()[-1].split(",")[0]) < time


def rows(source, folder, reactions):
    path = folder / "solve.zls"
    path.write_text(source)
    lines = zeluc("-s", "main", "--stop-time", reactions, path).stdout.split()[1:]
    return [tuple(map(float, line.split(",")[1:])) for line in lines]


SOLVED = """
let hybrid slow (u) = x where rec der x = v init 0.0 and der v = u -. x init 1.0
let hybrid stiff (u) = y where rec der t = 1.0 init 0.0 and der y = 1e6 *. (u +. cos (3.0 *. t) -. y) init 0.0
let hybrid lag rate (u) = y where rec der y = rate *. (u -. y) init 0.0
let hybrid saw (u) = y where rec der y = u init 0.0 reset up (last y -. 1.0) -> 0.0
let ramp (t) = 2.0 *. t
let node whole (u) = Some (Solve.constant (0.0, 6.0, u)) fby None
let node shown pick (output) = (t, y) where
  rec init t = 0.0 and init y = 0.0
  and match output with
      | Some (d) -> do t = Solve.stop d and y = pick (Solve.sample (d, t)) done
      | None -> do done
      end
let same (y) = y
"""


def test_synchr_changes_no_bit_of_a_slow_oscillator(tmp_path):
    at_whole_seconds = """
let node seconds pick (output) = (t, y) where
  rec init t = 0.0 and init y = 0.0
  and match output with
      | Some (d) -> present (Solve.stop d >= last t +. 1.0) ->
          do t = last t +. 1.0 and y = pick (Solve.sample (d, t)) done end
      | None -> do done
      end
let node main () = """
    alone = rows(SOLVED + at_whole_seconds + "seconds same (Solve.solve slow (whole 0.0))", tmp_path, 100)
    beside = "seconds fst (Solve.synchr (Solve.solve slow) (Solve.solve stiff) (whole 0.0))"
    assert dict(rows(SOLVED + at_whole_seconds + beside, tmp_path, 2000)) == dict(alone)
    assert dict(alone) == pytest.approx({t: math.sin(t) for t in range(7)}, abs=1e-5)


def test_compose_of_two_filters_has_its_closed_form(tmp_path):
    main = "let node main () = shown same (Solve.compose (Solve.solve (lag 1.0)) (Solve.solve (lag 2.0)) (whole 1.0))"
    result = rows(SOLVED + main, tmp_path, 150)
    assert result[-1][0] == 6.0
    assert [y for _, y in result] == pytest.approx([(1 - math.exp(-t)) ** 2 for t, _ in result], abs=2e-6)


def test_a_solver_goes_on_across_pieces_that_continue_and_restarts_with_its_scope(tmp_path):
    main = """
let node paced () = output where
  rec reached = 0.0 fby (match output with Some (d) -> Solve.stop d | None -> 0.0 end)
  and input =
    if reached = floor reached then Some (Solve.continuing (Solve.make ramp (reached, reached +. 1.0))) else None
  and output = Solve.solve (lag 1.0) input
let node main () = shown same (reset paced () every (n = 60)) where rec n = 0 fby (n + 1)"""
    result = rows(SOLVED + main, tmp_path, 119)
    assert result[:60] == result[60:]
    assert [y for _, y in result] == pytest.approx([2 * (t - 1 + math.exp(-t)) for t, _ in result], rel=1e-5, abs=1e-6)
    # A solver that restarted would creep through each second again in several steps.
    assert numpy.diff([t for t, _ in result[50:60]]) == pytest.approx(1.0, abs=0.6)


def test_pieces_end_at_events_and_must_fit(tmp_path):
    ends = [
        t
        for t, y in rows(SOLVED + "let node main () = shown same (Solve.solve saw (whole 0.4))", tmp_path, 60)
        if y > 0.999
    ]
    assert ends == pytest.approx([2.5, 5.0])
    source = tmp_path / "misfit.zls"
    source.write_text(
        SOLVED + "let node main () = shown same (Solve.solve saw (Some (Solve.constant (0.0, 6.0, 1.0))))"
    )
    assert "misfit.zls:15:" in zeluc("-s", "main", "--stop-time", 3, source, status=1).stderr


@each_version
@each_interface
def test_solvers_inside_an_fmu_are_saved_with_it(version, interface):
    compiled = unit((ROOT / "examples/two_solvers.zls").read_text(), version)
    assert not compiled.description.coSimulation.providesDirectionalDerivative
    first, second = (Instance(compiled, interface).initialize() for _ in range(2))
    first.run(20.5, 1.0)
    second.restore(first.save())
    second.time, second.next_time = first.time, first.next_time
    names = ("reached", "level", "current")
    assert first.run(40.5, 1.0)[names] == second.run(40.5, 1.0)[names]
    assert first.run(300.0, 1.0)[names] == pytest.approx([30.0, 2 * (1 - math.exp(-3)), 0.5], abs=1e-5)
