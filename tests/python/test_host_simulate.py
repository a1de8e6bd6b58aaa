"""`fmi-host simulate` and `info`, on a C FMU whose solution is known."""

import json
import math
import signal
import subprocess
import time
import xml.etree.ElementTree as ET
import zipfile

import fmpy
import pytest
from pytest import approx
from subject import BINARIES, SUNDIALS, build, columns, library, numbers, seeded, simulated
from support import FMI_HOST, fmi_host

LN2 = math.log(2)
EVENTS = ["--event-mode-used", "--early-return-allowed"]
both_versions = pytest.mark.parametrize("version", [2, 3])
both_interfaces = pytest.mark.parametrize("interface", ["me", "cs"])


def repeated_times(result):
    times = numbers(result["time"])
    return [(row, times[row]) for row in range(len(times) - 1) if times[row] == times[row + 1]]


@both_versions
def test_co_simulation_follows_the_default_experiment(tmp_path, version):
    result = simulated(build(tmp_path, version))
    assert result["time"] == [f"{step / 10:g}" for step in range(31)]
    assert numbers(result["x"]) == approx([math.exp(-(step / 10 % LN2)) for step in range(31)])
    assert result["ticks"] == [str(step // 10) for step in range(31)]


@pytest.mark.parametrize(
    ("version", "flags", "error"),
    [(version, ["--solver", solver], 1e-6) for version in (2, 3) for solver in ("auto", "ode23", "ode853", "stiff")]
    + [(version, ["--solver", "cvode", "--sundials", SUNDIALS], 1e-6) for version in (2, 3)]
    + [(2, ["--solver", "euler", "--fixed-step-size", 1e-4], 1e-3), (3, EVENTS, 1e-12)],
)
def test_both_sides_of_each_event_are_recorded(tmp_path, version, flags, error):
    result = simulated(build(tmp_path, version), "--tolerance", 1e-9, *flags)
    events = repeated_times(result)
    assert [time for _, time in events] == approx([LN2, 1, 2 * LN2, 2, 3 * LN2, 4 * LN2, 3], abs=error)
    assert numbers(result["x"][events[0][0] :][:2]) == approx([0.5, 1], abs=error)
    assert result["ticks"][events[1][0] :][:2] == ["0", "1"]
    assert len(result["time"]) == 31 + 2 * 4 + 3 or "euler" in flags


@both_versions
@both_interfaces
def test_start_values_times_and_resources(tmp_path, version, interface):
    scratch = tmp_path / "a b%é"
    scratch.mkdir()
    flags = ["--interface-type", interface, "--start-time", -0.5, "--stop-time", -0.25, "--output-interval", 0.1]
    flags += ["--start-value", "k=2", "--start-value", "x=3", "--output-variable", "x", "--output-variable", "resource"]
    result = simulated(build(tmp_path, version), *flags, env=seeded("", TMPDIR=scratch))
    assert result["time"] == ["-0.5", "-0.4", "-0.3", "-0.25"]
    assert (float(result["x"][-1]), result["resource"][-1]) == (approx(3 * math.exp(-0.5), rel=1e-5), "42")
    assert not list(scratch.iterdir())


def test_an_unpacked_folder_gives_the_same(tmp_path):
    fmu = build(tmp_path, 3)
    zipfile.ZipFile(fmu).extractall(tmp_path / "unpacked")
    assert simulated(tmp_path / "unpacked") == simulated(fmu)


def test_every_type_passes_through(tmp_path):
    given = {"int": "-7", "bool": "1", "text": 'a, "b"\n=c', "array": "1.5 -2", "wide": str(2**64 - 1)}
    given |= {"single": "0.1", "bytes": "00ff10"}
    flags = [word for name, value in given.items() for word in ("--start-value", f"{name}_in={value}")]
    flags += ["--start-value", "size=2"]
    result = simulated(build(tmp_path, 3), *flags)
    assert {name: result[f"{name}_out"][-1] for name in given} == given
    assert simulated(build(tmp_path, 3), *flags, "--split-arrays")["array_out[2]"][0] == "-2"


@both_versions
def test_a_short_pulse_of_an_input_is_integrated(tmp_path, version):
    (tmp_path / "in.csv").write_text("time,u\n0,0\n0.2,0\n0.2001,1000\n0.2002,0\n")
    flags = ["--solver", "auto", "--stop-time", 0.5, "--output-interval", 0.5, "--input-file", tmp_path / "in.csv"]
    result = simulated(build(tmp_path, version), *flags)
    assert float(result["x"][-1]) == approx(math.exp(-0.5) + 0.1 * math.exp(-0.2999), rel=1e-5)


@pytest.mark.parametrize("flags", [["--solver", "auto"], ["--solver", "cvode", "--sundials", SUNDIALS], EVENTS])
def test_a_jump_of_an_input_is_an_event(tmp_path, flags):
    (tmp_path / "in.csv").write_text("time,u,int_in\n0,0,1\n0.25,0,1\n0.25,1,1\n0.3,1,2\n")
    result = simulated(build(tmp_path, 3), "--stop-time", 0.4, "--input-file", tmp_path / "in.csv", *flags)
    assert result["time"] == ["0", "0.1", "0.2", "0.25", "0.25", "0.3", "0.3", "0.4"]
    assert result["int_out"] == ["1"] * 6 + ["2"] * 2
    assert float(result["y"][4]) - float(result["y"][3]) == approx(1)


@both_versions
def test_inputs_of_co_simulation_agree_with_fmpy(tmp_path, version):
    (tmp_path / "in.csv").write_text('"time","u","int_in"\n0,0,1\n1,0.4,1\n1,0.1,5\n3,0.3,5\n')
    fmu = build(tmp_path, version)
    expected = fmpy.simulate_fmu(fmu, input=fmpy.read_csv(tmp_path / "in.csv"), output=["x", "y", "int_out"])
    result = simulated(fmu, "--input-file", tmp_path / "in.csv")
    for name in expected.dtype.names:
        assert numbers(result[name]) == approx(expected[name])


def test_doubtful_parts_of_an_input_file_are_reported(tmp_path):
    (tmp_path / "in.csv").write_bytes("time, text_in, Remarks\n0, café, none\n".encode("cp1252"))
    result = fmi_host("simulate", build(tmp_path, 2), "--input-file", tmp_path / "in.csv")
    assert columns(result.stdout)["text_out"][0] == "café"
    assert "not inputs: `Remarks`" in result.stderr and "read as Windows-1252" in result.stderr


def test_a_ramp_reaches_the_inside_of_a_step(tmp_path):
    (tmp_path / "in.csv").write_text("time,u\n0,0\n1,2\n")
    flags = ["--input-file", tmp_path / "in.csv", "--stop-time", 0.2, "--output-variable", "u"]
    assert numbers(simulated(build(tmp_path, 2), *flags, "--set-input-derivatives")["u"]) == approx([0, 0.2, 0.4])
    result = simulated(build(tmp_path, 3), *flags, "--intermediate-update")
    assert numbers(result["time"]) == approx([0, 0.05, 0.1, 0.15, 0.2])
    assert numbers(result["u"]) == approx([0, 0.1, 0.1, 0.3, 0.3])


CLEAN = "time,u,bool_in,array_in\n0,0.25,0,1 2 3\n0.15,0.5,1,4 5 6.5\n"
SAVED_OTHERWISE = {
    "quoted, marked": '\ufeff"Time","u","bool_in","array_in"\r\n0,0.25,false,1 2 3\r\n0.15,0.5,TRUE,4 5 6.5',
    "semicolons": "Run 3;;;\n\nTime [s];u;bool_in;array_in\n0;0,25;0;1 2 3\n;;;\n0,15;5,0E-01;1;4 5 6,5\n",
    "tabs and elements": "u\ttime\tbool_in\tarray_in[1]\tarray_in[2]\tarray_in[3]\n"
    ".25\t0\t0\t1\t2\t3\n.5\t.15\t1\t4\t5\t6.5\n",
    "trailing commas and units": "time, u, bool_in, array_in,\rs,,,,\r0, 0.25, 0, 1 2 3,\r0.15, 0.5, 1, 4 5 6.5,\r",
}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "utf-16-be"])
@pytest.mark.parametrize("form", SAVED_OTHERWISE)
def test_inputs_read_alike_however_they_were_saved(tmp_path, form, encoding):
    (tmp_path / "in.csv").write_bytes(SAVED_OTHERWISE[form].encode(encoding))
    result = simulated(build(tmp_path, 3), "--input-file", tmp_path / "in.csv", "--stop-time", 0.2)
    (tmp_path / "in.csv").write_text(CLEAN)
    assert result == simulated(build(tmp_path, 3), "--input-file", tmp_path / "in.csv", "--stop-time", 0.2)
    assert (result["bool_out"][-1], result["array_out"][-1]) == ("1", "4 5 6.5")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("time,int_inn\n0,1\n", ":1: the FMU has no variable `int_inn`; did you mean `int_in`?"),
        ("time,u\r\n\r\n0,1\r\n1,abc\r\n", ':4: `u` is "abc", but must be a number'),
        ("time,u\n0,1\n1,0,5\n", ":3: the row has 3 cells, but the header has 2; with decimal commas"),
        ("time;u\n0,5;1,5\n1;1.000\n", ':3: `u` is "1.000", but must be a number, with a decimal comma'),
        ('time,u\n0,"1,000"\n', ':2: `u` is "1,000", but must be a number, with a decimal point'),
        ("time,u\n1,1\n0.5,1\n", ":3: time goes back from 1 to 0.5"),
        ("time,int_in\n0,1.5\n", ':2: `int_in` is "1.5", but must be an integer'),
        ("time [ms],u\n0,1\n", ":1: the column `time [ms]` must be in seconds"),
        ("u,int_in\n0,1\n", ":1: no column is named `time`"),
        ("time,u\n", ":1: no row follows the header"),
        ("time,y\n0,1\n", ":1: no column is an input of the FMU"),
        ("", ":1: the file is empty"),
    ],
)
def test_a_faulty_input_file_is_refused_with_its_line(tmp_path, text, message):
    (tmp_path / "in.csv").write_bytes(text.encode())
    assert (
        f"in.csv{message}"
        in fmi_host("simulate", build(tmp_path, 2), "--input-file", tmp_path / "in.csv", status=1).stderr
    )


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--output-variable", "tiks"], "did you mean `ticks`?"),
        (["--start-value", "y=1"], "`y` takes no start value"),
        (["--start-value", "k=fast"], '`k` is "fast", but must be a number'),
        (["--start-value", "int_in=3000000000"], "an integer from -2147483648 to 2147483647"),
        (["--output-interval", "0"], "must be a positive number"),
        (["--stop-time", "-1"], "lies before the start time"),
        (["--event-mode-used"], "does not offer event mode"),
        (["--plot", "p.gif"], "must be an .svg or a .png file"),
    ],
)
def test_wrong_usage_exits_2_and_leaves_the_output_alone(tmp_path, flags, message):
    (tmp_path / "out.csv").write_text("old")
    result = fmi_host("simulate", build(tmp_path, 2), "--output-file", tmp_path / "out.csv", *flags, status=2)
    assert message in result.stderr
    assert (tmp_path / "out.csv").read_text() == "old"


def test_missing_sundials_is_explained(tmp_path):
    result = fmi_host("simulate", build(tmp_path, 2), "--solver", "cvode", "--sundials", tmp_path, status=1)
    assert "needs SUNDIALS 6 or 7" in result.stderr


def test_log_messages_are_formatted_as_their_version_says(tmp_path):
    log = fmi_host("simulate", build(tmp_path, 2), "--logging-on").stderr
    assert log == "[Ok test] pi= 3.14, 50% of x is #1\n[Warning test] 100%n is no format\n"
    fmi_host("simulate", build(tmp_path, 3), "--logging-on", "--log-fmi-calls", "--log-file", tmp_path / "log")
    log = (tmp_path / "log").read_text()
    assert "[Ok test] 100%s of x is #1\n" in log
    assert "fmi3DoStep(0, 0.1, " in log


@both_versions
@both_interfaces
def test_the_fmu_may_end_the_run(tmp_path, version, interface):
    result = fmi_host(
        "simulate", build(tmp_path, version), "--interface-type", interface, "--start-value", "stop_at=0.25"
    )
    assert 0.25 <= float(columns(result.stdout)["time"][-1]) <= 0.3
    assert "the FMU ended the simulation" in result.stderr


@pytest.mark.parametrize(
    ("fault", "interface", "message"),
    [
        ("error", "cs", "the valve is stuck\nerror: at t = 0.5: fmi2DoStep returned Error"),
        ("error", "me", "fmi2CompletedIntegratorStep returned Error"),
        ("nan", "me", "is NaN (state `x`)"),
        ("crash", "cs", "the FMU crashed with SIGSEGV"),
        ("exit", "cs", "the FMU ended the process"),
    ],
)
def test_a_failure_exits_1_and_keeps_the_rows_before_it(tmp_path, fault, interface, message):
    scratch = tmp_path / "scratch"
    scratch.mkdir()
    flags = ["--interface-type", interface]
    result = fmi_host("simulate", build(tmp_path, 2), *flags, env=seeded(fault, TMPDIR=scratch), status=1)
    assert message in result.stderr
    assert fault in ("crash", "exit") or "0.3" in columns(result.stdout)["time"]
    assert not list(scratch.iterdir())


def test_an_endless_event_iteration_is_stopped(tmp_path):
    result = fmi_host("simulate", build(tmp_path, 3), "--solver", "auto", env=seeded("loop"), status=1)
    assert "has not settled" in result.stderr


def test_a_time_event_that_stays_announced_is_handled_once(tmp_path):
    result = simulated(build(tmp_path, 2), "--solver", "auto", env=seeded("stale"))
    assert (result["time"].count("1"), result["time"][-1]) == (2, "3")


def test_what_the_fmu_prints_stays_out_of_the_result(tmp_path):
    result = fmi_host("simulate", build(tmp_path, 2), env=seeded("prints"))
    assert result.stdout.startswith("time,") and result.stderr == "noise\n"


def test_ctrl_c_keeps_the_rows_so_far(tmp_path):
    scratch, output = tmp_path / "scratch", tmp_path / "out.csv"
    scratch.mkdir()
    command = [FMI_HOST, "simulate", build(tmp_path, 2), "--stop-time", "1e4", "--output-file", output]
    with subprocess.Popen(command, env=seeded("slow", TMPDIR=scratch), stderr=subprocess.PIPE, text=True) as process:
        while process.poll() is None and (not output.exists() or output.stat().st_size < 500):
            time.sleep(0.01)
        process.send_signal(signal.SIGINT)
        message = process.stderr.read()
    assert process.returncode == 130
    assert message == f"error: at t = {columns(output.read_text())['time'][-1]}: interrupted\n"
    assert not list(scratch.iterdir())


def test_a_closed_pipe_ends_the_run_quietly(tmp_path):
    command = [FMI_HOST, "simulate", build(tmp_path, 2), "--stop-time", "1e7"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        process.stdout.readline()
        process.stdout.close()
        assert (process.stderr.read(), process.wait()) == (b"", 0)


@both_versions
@both_interfaces
def test_a_run_goes_on_from_a_saved_state(tmp_path, version, interface):
    fmu, state, flags = build(tmp_path, version), tmp_path / "state", ["--interface-type", interface]
    simulated(fmu, *flags, "--stop-time", 1.5, "--final-fmu-state-file", state)
    result = simulated(fmu, *flags, "--initial-fmu-state-file", state)
    assert (result["time"][0], result["ticks"][-1]) == ("1.5", "3")
    assert float(result["x"][-1]) == approx(math.exp(-(3 % LN2)), rel=1e-4)


def test_plots(tmp_path):
    fmu = build(tmp_path, 3, ('name="y"', 'name="&lt;y&amp;&gt;"'))
    assert "⠀" in fmi_host("simulate", fmu, "--plot", tmp_path / "p.svg", "--show-plot").stderr
    assert {"x [m]", "<y&>", "time [s]"} <= {text.strip() for text in ET.parse(tmp_path / "p.svg").getroot().itertext()}
    fmi_host("simulate", fmu, "--plot", tmp_path / "p.png", "--output-variable", "x", "--start-value", "x=1e308")
    assert (tmp_path / "p.png").read_bytes().startswith(b"\x89PNG")


@both_versions
def test_info_agrees_with_fmpy(tmp_path, version):
    fmu = build(tmp_path, version)
    info = json.loads(fmi_host("info", fmu, "--json").stdout)
    facts = ["name", "valueReference", "type", "causality", "variability", "unit", "description"]
    expected = [[getattr(v, fact) for fact in facts] for v in fmpy.read_model_description(fmu).modelVariables]
    assert [[variable.get(fact) for fact in facts] for variable in info["variables"]] == expected
    assert (info["numberOfContinuousStates"], info["defaultExperiment"]["stopTime"]) == (1, 3)
    assert "Rate <of> decay" in fmi_host("info", fmu).stdout


def test_an_fmu_for_other_platforms_says_which(tmp_path):
    fmu = build(tmp_path, 2, files={BINARIES[2]: None, "binaries/win64/subject.dll": library(2)})
    assert "no binary for this platform (linux64), only for win64" in fmi_host("simulate", fmu, status=1).stderr


@pytest.mark.parametrize("entry", ["../outside.txt", "resources/../../outside.txt", "/outside.txt", "C:\\outside.txt"])
def test_an_entry_that_would_leave_the_folder_is_refused(tmp_path, entry):
    result = fmi_host("simulate", build(tmp_path, 2, files={entry: "x"}), status=1)
    assert "would be unpacked outside the FMU's folder" in result.stderr


def test_a_link_is_refused(tmp_path):
    link = zipfile.ZipInfo("resources/link")
    link.external_attr = 0o120777 << 16
    assert "is a link" in fmi_host("info", build(tmp_path, 2, files={link: "number.txt"}), status=1).stderr


@pytest.mark.parametrize(("declared", "message"), [(2**31 + 1, "limit of 2 GiB"), (10, "cannot unpack")])
def test_the_size_of_an_archive_is_bounded_even_if_it_lies(tmp_path, declared, message):
    fmu = build(tmp_path, 2)
    with zipfile.ZipFile(fmu, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("resources/large", bytes(10**6))
        archive.getinfo("resources/large").file_size = declared
    assert message in fmi_host("simulate", fmu, status=1).stderr


def test_deep_xml_and_huge_arrays_are_refused(tmp_path):
    fmu = build(tmp_path, 3, ("<ModelVariables>", "<a>" * 100_000))
    assert "nested more than 256 deep" in fmi_host("info", fmu, status=1).stderr
    fmu = build(tmp_path, 3, ('start="3"', 'start="1000000000000"'))
    assert "past the limit of 10000000 elements" in fmi_host("simulate", fmu, status=1).stderr
