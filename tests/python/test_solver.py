"""The built-in solver inside exported FMUs: its options and its linear algebra. `solver/tests` has the rest."""

import math

import pytest
from support import export, simulate

# A ring or a rod of cells that start as one of its modes, which then decays at its eigenvalue.
CELLS = """
let static n = {n}
let hybrid main () = first where
  rec forall i in 0 .. (n - 1), u out cells do
        der u = {k:e} *. (cells.({left}) -. 2.0 *. u +. cells.({right})) init cos ({angle!r} *. (float i +. 0.5))
      done
  and first = cells.(0)
"""


def final(fmu, stop):
    return simulate(fmu, "2cs", stop_time=stop, output_interval=stop)[-1]


@pytest.mark.parametrize(
    ("left", "right", "half_waves"),
    [("max 0 (i - 1)", "min (n - 1) (i + 1)", 1), ("(i + n - 1) mod n", "(i + 1) mod n", 2)],
    ids=["banded", "sparse"],
)
def test_a_stiff_model_too_large_for_a_dense_matrix(tmp_path, left, right, half_waves):
    n, k = 8000, 1e6
    angle = half_waves * math.pi / n
    fmu = export(CELLS.format(n=n, k=k, left=left, right=right, angle=angle), tmp_path, "--solver", "stiff")
    expected = math.cos(angle / 2) * math.exp(-4 * k * math.sin(angle / 2) ** 2)
    assert final(fmu, 1.0)["first"] == pytest.approx(expected, abs=1e-5)


def test_the_default_solver_notices_stiffness(tmp_path):
    """An explicit method would need 1e11 steps."""
    source = """
    let hybrid main () = x where
      rec der t = 1.0 init 0.0
      and der x = 1.0e10 *. (sin t -. x) init 1.0
    """
    assert final(export(source, tmp_path), 30.0)["x"] == pytest.approx(math.sin(30.0), abs=1e-5)


def test_a_maximum_step_finds_pulses_that_nothing_announces(tmp_path):
    source = """
    (*@ experiment max_step = 0.001 *)
    let hybrid main () = (area, edge) where
      rec der t = 1.0 init 0.0
      and der area = max 0.0 (1.0 -. 500.0 *. abs_float (t -. 7.3)) init 0.0
      and edge = up (max (-1.0) (1.0 -. 1000.0 *. abs_float (t -. 3.7)))
    """
    last = final(export(source, tmp_path), 10.0)
    assert last["area"] == pytest.approx(0.002, abs=1e-6)
    assert last["edge.count"] == 1
