"""fmi-host on our own FMUs."""

import math

import pytest
from pytest import approx
from subject import SUNDIALS, numbers, simulated
from support import ROOT, export, fmi_host, zeluc


@pytest.mark.parametrize("version", [2, 3])
def test_the_ball_is_valid_and_right_in_one_step(tmp_path, version):
    fmu = export(ROOT / "examples/ball.zls", tmp_path, version=version)
    assert fmi_host("validate", fmu).stdout.endswith("passed: no problems found\n")
    for interface in ("me", "cs"):
        result = simulated(fmu, "--interface-type", interface, "--stop-time", 1, "--output-interval", 1)
        assert float(result["h"][-1]) == approx(0.2250598, abs=1e-5)


@pytest.mark.parametrize("solver", ["auto", "cvode"])
def test_a_guard_that_swings_while_the_state_is_straight_loses_no_event(tmp_path, solver):
    source = """let hybrid main () = laps where
      rec der angle = 4.0 init 0.0
      and laps = present up (sin angle -. 0.5) -> last laps + 1 init 0"""
    flags = ["--solver", solver, "--sundials", SUNDIALS, "--stop-time", 10, "--output-interval", 10]
    result = simulated(export(source, tmp_path), *flags)
    rises = [
        time for row, time in enumerate(numbers(result["time"])[1:]) if result["laps"][row + 1] != result["laps"][row]
    ]
    assert rises == approx([(math.pi / 6 + 2 * math.pi * lap) / 4 for lap in range(7)])


def test_a_reaction_that_fails_leaves_no_row(tmp_path):
    (tmp_path / "m.zls").write_text("let node main () = q where rec n = 2 fby (n - 1) and q = 6 / n")
    assert zeluc("-s", "main", tmp_path / "m.zls", status=1).stdout == "time,q\n0,3\n1,6\n"
