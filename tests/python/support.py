"""What the Python tests share: where the two commands are, and how to export and simulate a model."""

import functools
import os
import subprocess
from pathlib import Path

import fmpy
import fmpy.sundials
import numpy

ROOT = Path(__file__).resolve().parents[2]
ZELUC = Path(os.environ.get("ZELUC", ROOT / "target/debug/zeluc")).resolve()
FMI_HOST = Path(os.environ.get("FMI_HOST", ROOT / "target/debug/fmi-host")).resolve()

# Each way to run an FMU: its FMI version, and the arguments of `fmpy.simulate_fmu`.
MODES = {
    "2cs": (2, {"fmi_type": "CoSimulation"}),
    "2me": (2, {"fmi_type": "ModelExchange"}),
    "3cs": (3, {"fmi_type": "CoSimulation"}),
    "3me": (3, {"fmi_type": "ModelExchange"}),
    "3events": (3, {"fmi_type": "CoSimulation", "use_event_mode": True, "early_return_allowed": True}),
}

# FMPy allows CVODE 500 steps per output interval, too few at tight tolerances.
_CVode = fmpy.sundials.CVodeSolver
_CVode.__init__ = functools.partialmethod(_CVode.__init__, maxNumSteps=1_000_000)


def run(*command: object, status: int | None = 0, **options) -> subprocess.CompletedProcess:
    """Runs a command, and checks its exit status unless `status` is None."""
    result = subprocess.run(list(map(str, command)), capture_output=True, text=True, errors="replace", **options)
    assert status in (None, result.returncode), f"{command} exits {result.returncode}:\n{result.stderr}"
    return result


def zeluc(*arguments: object, **options) -> subprocess.CompletedProcess:
    return run(ZELUC, *arguments, **options)


def fmi_host(*arguments: object, **options) -> subprocess.CompletedProcess:
    return run(FMI_HOST, *arguments, **options)


def export(source: Path | str, folder: Path, *flags: object, version: int = 2, name: str = "model") -> Path:
    """Exports a file, or the text of a program saved as `name.zls`, to an FMU in `folder`."""
    if isinstance(source, str):
        text, source = source, folder / f"{name}.zls"
        source.write_text(text, encoding="utf-8")
    fmu = folder / f"{source.stem}{version}.fmu"
    zeluc("--fmu", "--fmi-version", version, "-o", fmu, *flags, source)
    return fmu


def simulate(fmu: Path, mode: str, **options) -> numpy.ndarray:
    return fmpy.simulate_fmu(str(fmu), **MODES[mode][1], **options)


def row_at(result: numpy.ndarray, time: float) -> numpy.void:
    """The last row at that time, which holds the values after an event."""
    rows = numpy.flatnonzero(numpy.isclose(result["time"], time, rtol=1e-9, atol=1e-12))
    assert len(rows), f"no result at t = {time}"
    return result[rows[-1]]
