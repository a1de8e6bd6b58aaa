"""fmi-host runs the FMUs of other exporters, and agrees with FMPy on them."""

import ctypes.util
import os
import sys
import sysconfig
import zipfile
from pathlib import Path

import casadi
import fmpy
import pytest
from pytest import approx
from subject import HEADERS, SUNDIALS, columns, numbers, simulated
from support import fmi_host, run

TANK = """
from {package} import *

class Tank(Fmi{version}Slave):
    def __init__(self, **arguments):
        super().__init__(**arguments)
        self.time, self.level, self.inflow, self.leak, self.steps, self.full = 0.0, 1.0, 0.0, 0.5, 0, False
        causality, variability = Fmi{version}Causality, Fmi{version}Variability
        {time}
        self.register_variable({real}("inflow", causality=causality.input))
        self.register_variable({real}("leak", causality=causality.parameter, variability=variability.fixed))
        self.register_variable({real}("level", causality=causality.output))
        self.register_variable({integer}("steps", causality=causality.output, variability=variability.discrete))
        self.register_variable(Boolean("full", causality=causality.output, variability=variability.discrete))

    def do_step(self, time, step):
        self.level += step * (self.inflow - self.leak * self.level**0.5)
        self.steps += 1
        self.full = self.level > 1.5
        return True
"""
DIALECTS = {
    2: {"package": "pythonfmu", "real": "Real", "integer": "Integer", "time": ""},
    3: {
        "package": "pythonfmu3",
        "real": "Float64",
        "integer": "Int32",
        "time": 'self.register_variable(Float64("time", causality=causality.independent))',
    },
}


def with_python() -> dict[str, str]:
    """These FMUs expect the importer to be a Python process."""
    own = Path(sysconfig.get_config_var("LIBDIR"), sysconfig.get_config_var("INSTSONAME"))
    name = own if ".so" in own.name and own.exists() else ctypes.util.find_library(f"python3.{sys.version_info.minor}")
    assert name, "these tests need the shared library of Python"
    return os.environ | {"LD_PRELOAD": str(name)}


@pytest.mark.parametrize("version", [2, 3])
def test_pythonfmu(tmp_path, version):
    (tmp_path / "tank.py").write_text(TANK.format(version=version, **DIALECTS[version]))
    run(sys.executable, "-m", DIALECTS[version]["package"], "build", "-f", "tank.py", cwd=tmp_path)
    fmu, inputs, expected = tmp_path / "Tank.fmu", tmp_path / "in.csv", tmp_path / "fmpy.csv"
    inputs.write_text('"time","inflow"\n0,0\n1,2\n1,0.5\n2,0.5\n')
    script = (
        "import fmpy; fmpy.write_csv('fmpy.csv', fmpy.simulate_fmu('Tank.fmu', validate=False, stop_time=2,"
        " output_interval=0.125, start_values={'leak': 0.25}, input=fmpy.read_csv('in.csv')))"
    )
    run(sys.executable, "-c", script, cwd=tmp_path)

    flags = ["--stop-time", 2, "--output-interval", 0.125, "--start-value", "leak=0.25", "--input-file", inputs]
    result = simulated(fmu, *flags, env=with_python())
    assert numbers(result["level"]) == approx(numbers(columns(expected.read_text())["level"]), rel=1e-14)
    assert (result["steps"][-1], result["full"][0], result["full"][-1]) == ("16", "0", "1")
    assert "3 variables within" in fmi_host("compare", fmu, expected, *flags, env=with_python()).stdout
    assert "LD_PRELOAD" in fmi_host("simulate", fmu, status=1).stderr


@pytest.fixture(scope="module")
def oscillator(tmp_path_factory):
    """Van der Pol's oscillator with an input, for Model Exchange, from CasADi."""
    folder = tmp_path_factory.mktemp("casadi")
    model = casadi.DaeBuilder("oscillator")
    model.add("t", "independent")
    x, v, u = model.add("x", "output"), model.add("v", "output"), model.add("u", "input", {"start": 0.0})
    model.eq(model.der(x), v)
    model.eq(model.der(v), (1 - x * x) * v - x + u)
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        model.export_fmu()
    run("cc", "-shared", "-fPIC", f"-I{HEADERS}", "oscillator.c", "oscillator_wrap.c", "-lm", "-o", "o.so", cwd=folder)
    with zipfile.ZipFile(folder / "oscillator.fmu", "w") as archive:
        archive.write(folder / "modelDescription.xml", "modelDescription.xml")
        archive.write(folder / "o.so", "binaries/x86_64-linux/oscillator.so")
    return folder / "oscillator.fmu"


@pytest.mark.parametrize("solver", ["auto", "stiff", "cvode"])
def test_casadi(oscillator, solver):
    experiment = {"stop_time": 8, "output_interval": 0.25, "relative_tolerance": 1e-10}
    expected = fmpy.simulate_fmu(oscillator, validate=False, start_values={"u": 0.5}, **experiment)
    flags = ["--stop-time", 8, "--output-interval", 0.25, "--tolerance", 1e-10, "--start-value", "u=0.5"]
    result = simulated(oscillator, *flags, "--solver", solver, "--sundials", SUNDIALS)
    assert max(abs(expected["x"])) > 1
    for name in ("time", "x", "v"):
        assert numbers(result[name]) == approx(expected[name], abs=1e-6)
