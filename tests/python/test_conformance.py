"""The cases of tests/conformance that run: each is exported, validated, and simulated by FMPy in all five modes.

The cases that are only accepted or refused need no importer, and are in tests/it/conformance.rs.
"""

import csv
import re

import fmpy
import numpy
import pytest
from support import MODES, ROOT, export, row_at, simulate

CASES = sorted(case for group in ("discrete", "hybrid") for case in (ROOT / "tests/conformance" / group).glob("*.zls"))

# The FMI 3.0 binary doubles as the check of the generated C. Undefined behaviour ends the test's process.
STRICT_C = "cc -std=c99 -Wall -Wextra -Werror -fsanitize=undefined,float-cast-overflow -fno-sanitize-recover=all"


def read_table(path):
    with path.open(newline="") as file:
        header, *rows = (row for row in csv.reader(file) if row)
    return numpy.array([tuple(map(float, row)) for row in rows], dtype=[(name, "f8") for name in header])


@pytest.mark.parametrize("case", CASES, ids=lambda case: f"{case.parent.name}/{case.stem}")
def test_case_gives_its_table(case, tmp_path):
    expected = read_table(case.with_suffix(".csv"))
    names = list(expected.dtype.names[1:])
    inputs = case.with_suffix(".in.csv")
    if case.parent.name == "discrete":
        stop, step, tolerance, flags = expected["time"][-1], 1.0, 1e-12, ["-sampling", "1.0"]
    else:
        header = re.match(r"\(\* stop: (\S+), step: (\S+), tolerance: (\S+) \*\)", case.read_text())
        (stop, step, tolerance), flags = map(float, header.groups()), []

    for version, compiler in (2, "cc"), (3, STRICT_C):
        fmu = export(case, tmp_path, "-s", "main", "--cc", compiler, *flags, version=version)
        # Unpacking and validating once, against the XSD files too, saves most of the time of a simulation.
        folder = fmpy.extract(str(fmu), tmp_path / f"fmi{version}")
        description = fmpy.read_model_description(folder, validate_variable_names=True, validate_model_structure=True)
        for mode in (mode for mode in MODES if MODES[mode][0] == version):
            result = simulate(
                folder,
                mode,
                model_description=description,
                start_time=0.0,
                stop_time=float(stop),
                output_interval=step,
                relative_tolerance=1e-10 if mode.endswith("me") else 1e-8,
                input=read_table(inputs) if inputs.exists() else None,
                output=names,
            )
            for row in expected:
                got = row_at(result, row["time"])
                for name in names:
                    close = numpy.isclose(float(got[name]), row[name], rtol=tolerance, atol=tolerance)
                    assert close, f"{mode}: {name} = {got[name]} at t = {row['time']}, expected {row[name]}"
