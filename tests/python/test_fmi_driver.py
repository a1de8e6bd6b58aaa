"""The checks of `fmi_driver.c`: a million ticks, and memory under valgrind."""

import functools
from pathlib import Path

import fmpy
import pytest
from importer import each_version, unit
from support import run

COUNTS = """
let hybrid main (u) = (n, total, text) where
  rec tick = period (0.1)
  and n = present tick -> last n + 1 init 0
  and total = present tick -> last total +. u init 0.0
"""
QUIET = COUNTS + '  and text = "none"'
BUSY = (
    COUNTS
    + """  and text = present tick -> (print_int n; print_newline (); string_of_int n) init ""
  and der x = 1.0 init 0.0 reset up (last x -. 0.35) -> 0.0
"""
)


@functools.cache
def driver(source: str, version: int) -> Path:
    model = unit(source, version)
    program = model.folder / "driver"
    names = [f"-D{name.upper()}={model.variables[name].valueReference}" for name in ("u", "n", "total", "text")]
    names += [f"-DVERSION={version}", f'-DTOKEN="{model.description.guid}"']
    headers, source_file = Path(fmpy.__file__).parent / "c-code", Path(__file__).with_name("fmi_driver.c")
    run(
        "cc",
        "-O1",
        "-Wall",
        "-Werror",
        "-I",
        headers,
        *names,
        source_file,
        model.library_path,
        "-lm",
        "-pthread",
        "-o",
        program,
    )
    return program


@pytest.mark.parametrize(("version", "step", "jitter"), [(2, 0.01, 0), (3, 0.3, 0), (3, 0.1, 0), (2, 0.1, 1e-9)])
def test_a_million_ticks_are_neither_dropped_nor_doubled_and_read_the_right_sample(version, step, jitter):
    assert run(driver(QUIET, version), "ticks", step, jitter).stderr == ""


@each_version
def test_valgrind_finds_no_leak_and_no_invalid_access(version):
    options = ["--leak-check=full", "--errors-for-leak-kinds=all", "--error-exitcode=9"]
    assert "All heap blocks were freed" in run("valgrind", *options, driver(BUSY, version), "memory").stderr
