"""From Zélus to modelDescription.xml, as FMPy reads it. FMPy checks each file against the official XSD."""

import zipfile

import fmpy
import fmpy.validation
import lxml.etree
import lxml.html
import pytest
from support import ROOT, export, simulate, zeluc

both_versions = pytest.mark.parametrize("version", [2, 3])


def describe(source, folder, version, *flags, **options):
    fmu = export(source, folder, *flags, version=version, **options)
    assert fmpy.validation.validate_fmu(str(fmu)) == []
    description = fmpy.read_model_description(str(fmu))
    return fmu, description, {variable.name: variable for variable in description.modelVariables}


def dependencies(unknowns):
    return {unknown.variable.name: {known.name for known in unknown.dependencies} for unknown in unknowns}


@both_versions
def test_roles_and_exact_dependencies(version, tmp_path):
    source = """
        (*@ k tunable *)
        let k = 2.0
        let twice = 2.0 *. k
        let unused = 1.0
        let hybrid main (u, w) = (x, direct) where
          rec der x = u -. k *. y init 1.0 reset up (last x -. 5.0) -> 0.0
          and der y = x init twice
          and direct = w +. y
    """
    fmu, description, variables = describe(source, tmp_path, version)
    roles = {name: (variable.causality, variable.variability, variable.start) for name, variable in variables.items()}
    assert roles == {
        **({"time": ("independent", "continuous", None)} if version == 3 else {}),
        **dict.fromkeys(["u", "w"], ("input", "continuous", "0")),
        **dict.fromkeys(["direct", "last.x"], ("output", "continuous", None)),
        **dict.fromkeys(["y", "last.y", "der(x)", "der(y)", "indicator_1"], ("local", "continuous", None)),
        "x": ("output", "continuous", "1"),
        "k": ("parameter", "tunable", "2"),
        "twice": ("calculatedParameter", "tunable", None),
    }
    with zipfile.ZipFile(fmu) as archive:
        xml = lxml.etree.fromstring(archive.read("modelDescription.xml"))
    assert xml.xpath("//*[@reinit='true']/ancestor-or-self::*/@name") == ["x"]
    assert variables["der(y)"].derivative.name == "y"
    assert description.numberOfEventIndicators == 1
    assert variables["indicator_1"].description == "model.zls:7:50: up (last x -. 5.0)"

    assert dependencies(description.outputs) == {"x": {"x"}, "last.x": {"x"}, "direct": {"w", "y"}}
    parameters = {"k"} if version == 3 else set()
    assert dependencies(description.derivatives) == {"der(x)": {"u", "y"} | parameters, "der(y)": {"x"}}
    assert dependencies(description.initialUnknowns) == {
        "twice": {"k"},
        "y": {"k"},
        "direct": {"w", "k"},
        "last.x": {"x"},
        "der(x)": {"u", "k"},
        "der(y)": {"x"},
    }


@both_versions
def test_annotations_become_attributes(version, tmp_path):
    source = """
        (*@ experiment start = -1.0, stop = 10.0, step = 0.5, tolerance = 1e-8 *)
        (*@ v unit = "km/h", description = "Speed", nominal = 50.0, min = 0.0, max = 300.0 *)
        (*@ v0 parameter, start = 3.0, unit = "degC" *)
        let hybrid main (v0) = v where rec der v = 1.0 init v0
    """
    _, description, variables = describe(source, tmp_path, version)
    v, experiment = variables["v"], description.defaultExperiment
    assert (v.unit, v.description, v.nominal, v.min, v.max) == ("km/h", "Speed", "50", "0", "300")
    assert (variables["v0"].causality, variables["v0"].start) == ("parameter", "3")
    settings = experiment.startTime, experiment.stopTime, experiment.stepSize, experiment.tolerance
    assert list(map(float, settings)) == [-1, 10, 0.5, 1e-8]
    units = {unit.name: unit.baseUnit for unit in description.unitDefinitions}
    acceleration = units[variables["der(v)"].unit]
    assert (acceleration.m, acceleration.s, acceleration.factor) == (1, -2, pytest.approx(1 / 3.6))
    assert (units["degC"].K, units["degC"].offset) == (1, 273.15)


@both_versions
def test_types(version, tmp_path):
    source = """
        type colour = Red | Green | Blue
        type point = { x : float; n : int }
        let favourite = Green
        let node main (flag) = (colour, p, text) where
          rec colour = if flag then Blue else favourite
          and p = { x = 1.5; n = 7 }
          and text = "seven"
    """
    fmu, _, variables = describe(source, tmp_path, version)
    real, integer = ("Real", "Integer") if version == 2 else ("Float64", "Int64")
    types = [variables[name].type for name in ("flag", "colour", "p.x", "p.n", "text")]
    assert types == ["Boolean", "Enumeration", real, integer, "String"]
    items = variables["colour"].declaredType.items
    assert [(item.name, int(item.value)) for item in items] == [("Red", 1), ("Green", 2), ("Blue", 3)]
    assert simulate(fmu, f"{version}cs", stop_time=1.0, output=["colour", "p.n"])[-1].tolist() == (1.0, 2, 7)


ARRAYS = """
    let hybrid main (u : float[3][2]) = m where
      rec forall row in u, states out m do
            forall cell in row, x out states do der x = cell init 0.0 done
          done
"""


def test_arrays_are_scalars_in_fmi_2(tmp_path):
    fmu, description, _ = describe(ARRAYS, tmp_path, 2)
    inputs = [variable.name for variable in description.modelVariables if variable.causality == "input"]
    assert inputs == [f"u[{row},{column}]" for row in (1, 2) for column in (1, 2, 3)]
    assert list(dependencies(description.derivatives).values()) == [{name} for name in inputs]
    result = simulate(fmu, "2me", stop_time=2.0, start_values={"u[2,1]": 4.0})
    assert (result["m[2,1]"][-1], result["m[1,2]"][-1]) == pytest.approx((8.0, 0.0))


def test_arrays_are_arrays_in_fmi_3(tmp_path):
    fmu, description, variables = describe(ARRAYS, tmp_path, 3)
    assert (variables["u"].shape, variables["m"].shape, description.numberOfContinuousStates) == ((2, 3), (2, 3), 6)
    result = simulate(fmu, "3cs", stop_time=2.0, start_values={"u": [1.0, 2.0, 3.0, 4.0, 5.0, 6.0]})
    assert result["m"][-1].flatten() == pytest.approx([2, 4, 6, 8, 10, 12])


@both_versions
def test_primes_c_keywords_and_time_are_names_like_any_other(version, tmp_path):
    source = """
        let register = 2.0
        let y0 = 3.0
        let hybrid main () = (y', y_prime, time, double, j1, errno) where
          rec der time = register init 0.0
          and y' = 1.0 and y_prime = 2.0 and double = y0 and j1 = sin 0.0 and errno = time
    """
    fmu, description, variables = describe(source, tmp_path, version, name='2 <bodies> & 100% "so" it\'s é')
    assert description.coSimulation.modelIdentifier.isidentifier()
    assert (variables["y_prime_2"].description, variables["time_2"].description) == ("y'", "time")
    expected = {"y_prime_2": 1.0, "y_prime": 2.0, "time_2": 2.0, "double": 3.0, "j1": 0.0, "errno": 2.0}
    last = simulate(fmu, f"{version}cs", stop_time=1.0)[-1]
    assert {name: last[name] for name in expected} == pytest.approx(expected)


@both_versions
def test_markup_in_descriptions_and_strings_stays_text(version, tmp_path):
    text = "<b>a & b</b> 100%s \"q\" 'r' */ ??/ \\ ]]> é\n#"
    literal = '"' + text.replace("\\", "\\\\").replace('"', '\\"').replace("\n", "\\n") + '"'
    source = f"""
        (*@ s description = {literal} *)
        let label = {literal}
        let node main () = s where rec s = label ^ "!"
    """
    fmu, _, variables = describe(source, tmp_path, version)
    assert (variables["s"].description, variables["label"].start) == (text, text)
    with zipfile.ZipFile(fmu) as archive:
        page = lxml.html.fromstring(archive.read("documentation/index.html"))
    assert text in page.xpath("//td/text()")
    assert not page.xpath("//b")
    assert text.replace('"', '""') + "!" in zeluc("-s", "main", "--stop-time", 1, tmp_path / "model.zls").stdout


def test_a_constant_past_32_bits_is_a_parameter_only_in_fmi_3(tmp_path):
    source = "let modulus = 4294967296\nlet node main () = n where rec n = (modulus + 5) mod modulus"
    assert describe(source, tmp_path, 3)[2]["modulus"].start == "4294967296"
    fmu, _, variables = describe(source, tmp_path, 2)
    assert "modulus" not in variables
    assert simulate(fmu, "2cs", stop_time=1.0)["n"][-1] == 5


@both_versions
def test_a_model_without_variables_is_valid(version, tmp_path):
    fmu, _, variables = describe("let node main () = ()", tmp_path, version)
    assert list(variables) == ["time"]
    assert simulate(fmu, f"{version}cs", stop_time=2.0)["time"][-1] == 2


def test_token_follows_the_model_and_the_options(tmp_path):
    def token(gain, *flags):
        return describe(f"let hybrid main () = x where rec der x = {gain} init 0.0", tmp_path, 2, *flags)[1].guid

    assert len({token(1.0), token(2.0), token(1.0, "--solver", "stiff")}) == 3


@both_versions
@pytest.mark.parametrize("source", sorted((ROOT / "bench").glob("*.zls")), ids=lambda source: source.stem)
def test_benchmark_model_is_valid(source, version, tmp_path):
    # FMPy's check of the names takes seconds on thousands of variables, and other tests cover those.
    description = fmpy.read_model_description(export(source, tmp_path, version=version), validate_model_structure=True)
    assert all(unknown.dependencies is not None for unknown in description.derivatives)
