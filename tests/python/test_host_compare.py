"""`fmi-host compare` and `cross-check`."""

import math
import xml.etree.ElementTree as ET

import pytest
from subject import BINARIES, build, seeded
from support import fmi_host

STEP = "time,x\n0,0\n1,0\n1,1\n2,1\n"


def compare(folder, result, reference, *flags, status):
    (folder / "a.csv").write_text(result)
    (folder / "b.csv").write_text(reference)
    outcome = fmi_host("compare", "a.csv", "b.csv", *flags, cwd=folder, status=status)
    return outcome.stdout + outcome.stderr


@pytest.mark.parametrize(
    ("result", "flags"),
    [
        ("Time;x;other\n0;0;5\n1;0;5\n1;1,0;5\n2;true;5\n", []),
        ("time,x\n0,0\n0.99,0\n0.99,1\n2,1\n", ["--time-tol", 0.02]),
        ("time,x\n0,0.01\n1,0\n1,1\n2,1\n", ["--abs-tol", 0.011]),
        ("time,x\n0,0\n1,0\n1,1\n2,1.01\n", ["--rel-tol", 0.011]),
        ("time,x\n0,0.05\n1,0\n1,1\n2,1.05\n", ["--like-fmpy"]),
    ],
)
def test_results_within_the_tube_pass(tmp_path, result, flags):
    assert compare(tmp_path, result, STEP, *flags, status=0).startswith("passed: 1 variable within the tube")


@pytest.mark.parametrize(
    ("result", "flags", "message"),
    [
        ("time,x\n0,0\n0.97,0\n0.97,1\n2,1\n", ["--time-tol", 0.02], "`x` at t = 0.97: 1 against 0"),
        ("time,x\n0,0\n2,0\n", ["--time-tol", 0.5], "the worst is `x` at t = 2: 0 against 1"),
        ("time,x\n0,0\n1,0\n1,1\n2,1.01\n", ["--rel-tol", 0.005, "--abs-tol", 0], "2 times the tolerance"),
        ("time,x\n0,0\n1,0\n1,1\n2,NaN\n", ["--abs-tol", 1e9], "`x` at t = 2: NaN against 1"),
        ("time,x\n0,0\n1,0\n1,1\n1.5,1\n", [], "a.csv stops short at t = 1.5"),
        ("time,x\n0.5,0\n1,0\n1,1\n2,1\n", [], "a.csv starts late at t = 0.5"),
        ("time,X\n0,0\n2,1\n", [], "no variable is shared"),
        ("time,x\n0,0 0\n2,1 1\n", [], "`x` has 2 elements, but 1 in the reference"),
        ("time,x\n0,0\n1,#REF!\n2,1\n", [], 'a.csv:3: `x` is "#REF!"'),
        ("time,x\n0,0.2\n1,0.2\n1,1\n2,1.2\n", ["--like-fmpy"], "outside the tube"),
    ],
)
def test_other_results_fail_with_the_reason(tmp_path, result, flags, message):
    assert message in compare(tmp_path, result, STEP, *flags, status=1)


def test_arrays_and_texts(tmp_path):
    cells = "time,a,mode\n0,1 2,on\n1,3 4,off\n"
    assert "3 variables" in compare(tmp_path, cells, "time,a[1,2],a[1,1],mode\n0,2,1,on\n1,4,3,off\n", status=0)
    assert '`mode` at t = 1: "off" against "on"' in compare(tmp_path, cells, cells.replace("off", "on"), status=1)
    assert "did you mean `mode`?" in compare(tmp_path, cells, cells, "--output-variable", "mod", status=2)


def exact(rate=1.0, stop=2.0):
    rows = (f"{step / 20},{math.exp(-(rate * step / 20 % math.log(2)))}" for step in range(round(20 * stop) + 1))
    return '"time","x"\n' + "\n".join(rows)


def test_fmus_are_simulated_over_the_other_side(tmp_path):
    (tmp_path / "exact.csv").write_text(exact())
    second, third = build(tmp_path, 2, name="second"), build(tmp_path, 3, name="third")
    fmi_host("compare", second, tmp_path / "exact.csv", "--interface-type", "me")
    fmi_host("compare", tmp_path / "exact.csv", third)
    fmi_host("compare", second, tmp_path / "exact.csv", "--start-value", "k=1.001", status=1)
    assert "6 variables within" in fmi_host("compare", second, third).stdout


def test_the_report_is_self_contained_and_keeps_text_as_text(tmp_path):
    reference = STEP.replace("x", "<script>&")
    compare(tmp_path, reference.replace("2,1", "2,1.5"), reference, "--report", "r.html", status=1)
    page = (tmp_path / "r.html").read_text()
    assert "&lt;script&gt;&amp;" in page and "<svg" in page and "<polygon" in page
    assert "<script" not in page and "src=" not in page


MANIFEST = '<fmiReferences><Related type="text/csv" source="my%20result.csv" role="result"/></fmiReferences>'
OPTIONS = "StartTime, 0\nStopTime, 2\nStepSize, 0.05\nRelTol, 1e-6\n"


def add_case(folder, version, reference, inputs=None):
    build(folder, version, name="M")
    (folder / "M_ref.csv").write_text(reference)
    (folder / "M_ref.opt").write_text(OPTIONS)
    if inputs:
        (folder / "M_in.csv").write_text(inputs)


def test_cross_check_gives_a_table_and_junit(tmp_path):
    root, layered = tmp_path / "fmus", "extra/org.fmi-standard.fmi-ls-ref/"
    add_case(root / "2.0/me/linux64/tool/1/M", 2, exact())
    add_case(root / "2.0/cs/linux64/tool/1/M", 2, "time,x\n0,1\n2,1\n", inputs="time,u\n0,1\n2,1\n")
    build(
        root, 3, name="layered", files={layered + "fmi-ls-manifest.xml": MANIFEST, layered + "my result.csv": exact()}
    )
    build(root, 3, name="bare")
    assert fmi_host("cross-check", root).stdout.endswith("3 passed, 0 failed, 1 skipped\n")

    add_case(root / "wrong <&>", 3, exact(rate=1.01))
    add_case(root / "windows", 2, exact())
    build(root / "windows", 2, name="M", files={BINARIES[2]: None, "binaries/win64/subject.dll": ""})
    table = fmi_host("cross-check", root, "--junit", tmp_path / "j.xml", status=1).stdout
    assert table.endswith("3 passed, 1 failed, 2 skipped\n")
    cases = {case.get("name"): case[0] for case in ET.parse(tmp_path / "j.xml").iter("testcase")}
    assert cases["wrong <&>/M.fmu"].tag == "failure" and "the worst is `x`" in cases["wrong <&>/M.fmu"].get("message")
    assert cases["windows/M.fmu"].tag == "skipped" and "only for win64" in cases["windows/M.fmu"].get("message")


@pytest.mark.parametrize(("fault", "message"), [("crash", "crashed with SIGSEGV"), ("hang", "not finish within 1 s")])
def test_cross_check_outlives_a_crash_or_a_hang(tmp_path, fault, message):
    add_case(tmp_path / "fmus", 2, exact())
    (tmp_path / "scratch").mkdir()
    environment = seeded(fault, TMPDIR=tmp_path / "scratch")
    assert message in fmi_host("cross-check", tmp_path / "fmus", "--timeout", 1, env=environment, status=1).stdout
    assert not list((tmp_path / "scratch").iterdir())
