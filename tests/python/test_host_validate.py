"""`fmi-host validate` passes a sound FMU, and finds each seeded fault under the right clause."""

import pytest
from fmpy.validation import validate_fmu
from subject import BINARIES, build, description, library, seeded
from support import fmi_host


def assert_finding(result, message, version, clause):
    lines = [line for line in result.stdout.splitlines() if line.startswith("error: ") and message in line]
    assert lines, result.stdout
    assert lines[0].endswith(f"[FMI {version}.0 §{clause}]")


@pytest.mark.parametrize("version", [2, 3])
def test_a_sound_fmu_passes(tmp_path, version):
    fmu = build(tmp_path, version)
    assert validate_fmu(str(fmu)) == []
    report = fmi_host("validate", fmu).stdout
    assert report.endswith("passed: no problems found\n")
    assert report.count("reset, two instances, state round trip, serialisation, serialisation across") == 2


K = 'name="k" valueReference="3" causality="parameter" variability="fixed"'
# The text to replace, its replacement, the finding, and its clause in each version that the fault applies to.
DESCRIPTION_FAULTS = [
    ('name="y"', 'name="y\'"', "breaks the structured naming convention", "2.2.9", "2.4.7.5.1"),
    ('name="y"', 'name="x"', "the name `x` is not unique", "2.2.9", "2.4.7.5.1"),
    (K, K.replace("fixed", "discrete"), "which do not go together", "2.2.7", "2.4.7.4"),
    (K, K + ' initial="calculated"', 'has initial="calculated"', "2.2.7", "2.4.7.4"),
    ('start="1" min="0"', "", "`k` needs a start value", "2.2.7", "2.4.7.4"),
    (' initial="exact"', "", "`x` may not have a start value", "2.2.7", "2.4.7.4"),
    ('"output" variability="discrete"', '"output" variability="continuous"', "`ticks` has the var", "2.2.7", "2.4.7.4"),
    ('min="0"', 'min="2"', "outside its min and max", "2.2.7", "2.4.7.5"),
    ('start="false"', 'start="no"', "not of the type Boolean", "2.2.7", "2.4.7.5"),
    ('valueReference="4"', 'valueReference="3"', "has the valueReference 3 of `k`", "2.2.7", "2.4.7.4"),
    ('unit="m"', 'unit="km"', "the unit `km`, which <UnitDefinitions> lacks", "2.2.2", "2.4.3"),
    ('unit="m"', 'unit="m" displayUnit="ft"', "the displayUnit `ft`", "2.2.2", "2.4.3"),
    ('unit="m"', 'declaredType="Length"', "which <TypeDefinitions> lacks", "2.2.3", "2.4.4"),
    ('stopTime="3"', 'stopTime="-3"', "stops before it starts", "2.2.5", "2.4.6"),
    ('stopTime="3"', 'stoptime="3"', "did you mean `stopTime`?", "2.2", "2.4"),
    ('stopTime="3"', 'stopTime="soon"', ':6: stopTime is "soon"', "2.2", "2.4"),
    ("<ModelVariables>", "<LogCategories/><ModelVariables>", "must come before <DefaultExperiment>", "2.2", "2.4"),
    ("</ModelVariables>", "</Variables>", "expected `</ModelVariables>`", "2.2", "2.4"),
    ('modelIdentifier="subject"', 'modelIdentifier="sub-ject"', "is not a name in C", "2.1.1", "2.4.2"),
    (' derivative="', ' nominal="', "lacks the attribute derivative", "2.2.8", "2.4.8"),
    ('<Unknown index="6"/>', "", "`y` is missing from the outputs", "2.2.8", None),
    ('<Unknown index="6"/>', '<Unknown index="99"/>', "99, which refers to no variable", "2.2.8", None),
    ('<Unknown index="6"/>', '<Unknown index="6" dependencies="5 2"/>', "not in rising order", "2.2.8", None),
    ('<InitialUnknowns><Unknown index="3"/>', "<InitialUnknowns>", "missing from the initial unknowns", "2.2.8", None),
    ('<Output valueReference="5"/>', '<Output valueReference="3"/>', "`k` does not belong among", None, "2.4.8"),
    ('<InitialUnknown valueReference="5"/>', "", "`y` is missing from the initial unknowns", None, "2.4.8"),
    (
        '<Output valueReference="5"',
        '<Output valueReference="5" dependenciesKind="fixed"',
        "different len",
        None,
        "2.4.8",
    ),
    (
        '<EventIndicator valueReference="15"',
        '<EventIndicator valueReference="6"',
        "must be a continuous",
        None,
        "2.4.8",
    ),
    ('causality="independent"', "", "no variable has the causality independent", None, "2.4.7.4"),
    ('<Dimension valueReference="16"/>', '<Dimension valueReference="3"/>', "has a dimension that", None, "2.4.7.2"),
]


@pytest.mark.parametrize(
    ("version", "old", "new", "message", "clause"),
    [
        (version, old, new, message, clause)
        for old, new, message, *clauses in DESCRIPTION_FAULTS
        for version, clause in zip((2, 3), clauses, strict=True)
        if clause
    ],
)
def test_faults_of_the_description(tmp_path, version, old, new, message, clause):
    result = fmi_host("validate", "--no-run", build(tmp_path, version, (old, new)), status=1)
    assert_finding(result, message, version, clause)


@pytest.mark.parametrize(
    ("files", "message", "clause"),
    [
        ({"modelDescription.xml": None, "subject/modelDescription.xml": ""}, "at its root, only subject/", "2.5.1"),
        ({BINARIES[3]: None}, "neither a binary nor source code", "2.5.1"),
        ({"binaries/x86_64-windows/other.dll": ""}, "binaries/x86_64-windows/subject.dll is missing", "2.5.1.4"),
        ({"resources\\a.txt": ""}, "has backslashes", "2.5.1"),
        ({"../a.txt": ""}, "outside the FMU's folder", "2.5.1"),
        ({"modelDescription.xml": description(3).encode("utf-16")}, "not encoded in UTF-8", "2.4"),
        ({BINARIES[3]: "no library"}, "cannot load binaries/x86_64-linux/subject.so", "2.5"),
    ],
)
def test_faults_of_the_archive(tmp_path, files, message, clause):
    assert_finding(fmi_host("validate", build(tmp_path, 3, files=files), status=1), message, 3, clause)


@pytest.mark.parametrize(("version", "name", "clause"), [(2, "fmi2CancelStep", "2.3"), (3, "fmi3GetClock", "2.5")])
def test_a_missing_symbol(tmp_path, version, name, clause):
    fmu = build(tmp_path, version, files={BINARIES[version]: library(version, without=name)})
    assert_finding(fmi_host("validate", fmu, status=1), f"does not export `{name}`", version, clause)


BEHAVIOUR_FAULTS = [
    ("version", 'gives its FMI version as "1.0"', "2.1.4", "2.2.5"),
    ("refuses", "Co-Simulation, simulation: fmi2Instantiate failed", "4.2", None),
    ("start", "`k` is 2, but its declared start value is 1", "2.2.7", "2.4.7.5"),
    ("error", "DoStep returned Error: the valve is stuck", "4.2", "4.2"),
    ("crash", "Model Exchange, simulation: the FMU crashed with SIGSEGV", "3.2", "3.2"),
    ("exit", "the FMU ended the process", "4.2", None),
    ("reset", "after a reset, `x` is", "2.1.6", "2.3.1"),
    ("reset parameter", "`k` keeps the value that was set", "2.1.6", None),
    ("shared", "Model Exchange, two instances: beside a second instance", "2.1.5", "2.3.1"),
    ("state", "after the state is restored, `ticks` is 3", "2.1.8", "2.2.7.4"),
    ("serialise", "serialisation: after the state is deserialised, `x`", "2.1.8", "2.2.7.4"),
    ("process", "serialisation across processes: after the state is deserialised", "2.1.8", None),
    ("derivative", "Co-Simulation, derivatives: the directional derivative of `y` by `x` is 1,", "2.1.9", "2.2.12"),
    ("derivative", "Model Exchange, derivatives: the directional derivative of `y` by `x`", "2.1.9", None),
    ("adjoint", "the adjoint derivative by", None, "2.2.12"),
    ("count", "(2, 1), but (1, 1) are declared", None, "2.4.8"),
]


@pytest.mark.parametrize(
    ("version", "fault", "message", "clause"),
    [
        (version, fault, message, clause)
        for fault, message, *clauses in BEHAVIOUR_FAULTS
        for version, clause in zip((2, 3), clauses, strict=True)
        if clause
    ],
)
def test_faults_of_behaviour(tmp_path, version, fault, message, clause):
    result = fmi_host("validate", build(tmp_path, version), env=seeded(fault), status=1)
    assert_finding(result, message, version, clause)


def test_an_undeclared_dependency(tmp_path):
    fmu = build(tmp_path, 3, ('<Output valueReference="5"', '<Output valueReference="5" dependencies="1"'))
    assert_finding(fmi_host("validate", fmu, status=1), "`y` changes with `u`, which its dependencies omit", 3, "2.4.8")


def test_a_hang_is_a_finding_and_leaves_no_files(tmp_path):
    scratch = tmp_path / "scratch"
    scratch.mkdir()
    result = fmi_host("validate", build(tmp_path, 2), "--timeout", 1, env=seeded("hang", TMPDIR=scratch), status=1)
    assert "the FMU did not finish within 1 s" in result.stdout
    assert not list(scratch.iterdir())
