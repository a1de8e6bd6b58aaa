"""Builds the FMU of `subject.c`, for the tests of fmi-host."""

import csv
import functools
import io
import os
import re
import tempfile
import zipfile
from pathlib import Path

import fmpy
from support import fmi_host, run

HEADERS = Path(fmpy.__file__).parent / "c-code"
SUNDIALS = Path(fmpy.__file__).parent / "sundials" / fmpy.platform_tuple
BINARIES = {2: "binaries/linux64/subject.so", 3: "binaries/x86_64-linux/subject.so"}

INPUT = 'causality="input" variability="discrete"'
OUTPUT = 'causality="output" variability="discrete"'
PARAMETER = 'causality="parameter" variability="fixed"'

# In the order of their value references: the name, the type in FMI 3.0, general attributes, attributes of the type.
VARIABLES = [
    ("time", "Float64", 'causality="independent"', ""),
    ("x", "Float64", 'causality="output" initial="exact"', 'start="1" unit="m" reinit="true"'),
    ("der(x)", "Float64", "", 'derivative="{x}"'),
    ("k", "Float64", PARAMETER + ' description="Rate &lt;of&gt; decay"', 'start="1" min="0"'),
    ("u", "Float64", 'causality="input"', 'start="0"'),
    ("y", "Float64", 'causality="output"', ""),
    ("ticks", "Int32", OUTPUT, ""),
    ("int_in", "Int32", INPUT, 'start="0"'),
    ("int_out", "Int32", OUTPUT, ""),
    ("bool_in", "Boolean", INPUT, 'start="false"'),
    ("bool_out", "Boolean", OUTPUT, ""),
    ("text_in", "String", INPUT, 'start=""'),
    ("text_out", "String", OUTPUT, ""),
    ("stop_at", "Float64", PARAMETER, 'start="1e9"'),
    ("resource", "Int32", 'variability="discrete"', ""),
]
VARIABLES_3 = [
    ("z", "Float64", "", ""),
    ("size", "UInt64", 'causality="structuralParameter" variability="fixed"', 'start="3"'),
    ("array_in", "Float64", INPUT, 'start="0"'),
    ("array_out", "Float64", OUTPUT, ""),
    ("wide_in", "UInt64", INPUT, 'start="0"'),
    ("wide_out", "UInt64", OUTPUT, ""),
    ("single_in", "Float32", INPUT, 'start="0"'),
    ("single_out", "Float32", OUTPUT, ""),
    ("bytes_in", "Binary", INPUT, 'start=""'),
    ("bytes_out", "Binary", OUTPUT, ""),
]

HEAD = """<?xml version="1.0" encoding="UTF-8"?>
<fmiModelDescription fmiVersion="{version}.0" modelName="subject" {root} variableNamingConvention="structured">
<ModelExchange modelIdentifier="subject" {both} {me}/>
<CoSimulation modelIdentifier="subject" {both} canHandleVariableCommunicationStepSize="true" {cs}/>
<UnitDefinitions><Unit name="m"><BaseUnit m="1"/></Unit></UnitDefinitions>
<DefaultExperiment startTime="0" stopTime="3" stepSize="0.1"/>
<ModelVariables>
"""
FLAGS = {
    2: {
        "root": 'guid="1" numberOfEventIndicators="1"',
        "both": 'canGetAndSetFMUstate="true" canSerializeFMUstate="true" providesDirectionalDerivative="true"',
        "me": "",
        "cs": 'canInterpolateInputs="true"',
    },
    3: {
        "root": 'instantiationToken="1"',
        "both": 'canGetAndSetFMUState="true" canSerializeFMUState="true" providesDirectionalDerivatives="true" '
        'providesAdjointDerivatives="true"',
        "me": 'needsCompletedIntegratorStep="true"',
        "cs": 'hasEventMode="true" mightReturnEarlyFromDoStep="true" providesIntermediateUpdate="true"',
    },
}


def variable_xml(version: int, reference: int, name: str, kind: str, general: str, typed: str) -> str:
    general = f'name="{name}" valueReference="{reference}" {general}'
    if version == 2:
        kind = {"Float64": "Real", "Int32": "Integer"}.get(kind, kind)
        return f"<ScalarVariable {general}><{kind} {typed.format(x=2)}/></ScalarVariable>\n"
    children = '<Dimension valueReference="16"/>' if name.startswith("array") else ""
    if typed == 'start=""':
        typed, children = "", '<Start value=""/>'
    if name in ("x", "u", "y"):
        general += ' intermediateUpdate="true"'
    return f"<{kind} {general} {typed.format(x=1)}>{children}</{kind}>\n"


def description(version: int) -> str:
    variables = VARIABLES + (VARIABLES_3 if version == 3 else [])
    outputs = [index for index, variable in enumerate(variables) if '"output"' in variable[2]]
    lists = [
        ("Outputs", "Output", outputs),
        ("Derivatives", "ContinuousStateDerivative", [2]),
        ("InitialUnknowns", "InitialUnknown", [2, *outputs[1:]]),
    ]
    structure = "" if version == 2 else '<EventIndicator valueReference="15"/>\n'
    for group, element, references in reversed(lists):
        if version == 2:
            unknowns = "".join(f'<Unknown index="{reference + 1}"/>' for reference in references)
            structure = f"<{group}>{unknowns}</{group}>\n{structure}"
        else:
            structure = "".join(f'<{element} valueReference="{reference}"/>\n' for reference in references) + structure
    return (
        HEAD.format(version=version, **FLAGS[version])
        + "".join(variable_xml(version, reference, *variable) for reference, variable in enumerate(variables))
        + f"</ModelVariables>\n<ModelStructure>\n{structure}</ModelStructure>\n</fmiModelDescription>\n"
    )


@functools.cache
def library(version: int, without: str = "") -> bytes:
    """The shared library. Weak definitions that return an error stand in for the functions that it has no use for."""
    header = (HEADERS / f"fmi{version}Functions.h").read_text()
    names = set(re.findall(rf"#define (fmi{version}[A-Z]\w+) +fmi\dFullName", header)) - {without}
    with tempfile.TemporaryDirectory() as folder:
        rest, output = Path(folder, "rest.c"), Path(folder, "subject.so")
        rest.write_text("".join(f"__attribute__((weak)) int {name}(void) {{ return 3; }}\n" for name in names))
        source = Path(__file__).with_suffix(".c")
        run("cc", "-shared", "-fPIC", f"-DFMI={version}", f"-I{HEADERS}", source, rest, "-lm", "-o", output)
        return output.read_bytes()


def build(folder: Path, version: int, *edits: tuple[str, str], files: dict | None = None, name="subject") -> Path:
    """Writes the FMU. An edit replaces the first match in its XML; `files` adds entries, or drops those of None."""
    xml = description(version)
    for old, new in edits:
        assert old in xml, old
        xml = xml.replace(old, new, 1)
    entries = {"modelDescription.xml": xml, BINARIES[version]: library(version), "resources/number.txt": "42"}
    path = folder / f"{name}.fmu"
    folder.mkdir(parents=True, exist_ok=True)
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for entry, content in (entries | (files or {})).items():
            if content is not None:
                archive.writestr(entry, content)
    return path


def seeded(fault: str, **variables: object) -> dict[str, str]:
    """The environment in which the FMU has that fault."""
    return os.environ | {"FAULT": fault} | {name: str(value) for name, value in variables.items()}


def columns(text: str) -> dict[str, list[str]]:
    header, *rows = csv.reader(io.StringIO(text))
    return {name: [row[index] for row in rows] for index, name in enumerate(header)}


def simulated(fmu: Path, *flags: object, **options) -> dict[str, list[str]]:
    return columns(fmi_host("simulate", fmu, *flags, **options).stdout)


def numbers(cells: list[str]) -> list[float]:
    return [float(cell) for cell in cells]
