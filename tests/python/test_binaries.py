"""The archive and its libraries, as other people's machines will see them."""

import math
import os
import re
import shlex
import shutil
import sys
import zipfile
from pathlib import Path

import fmpy
import pytest
from support import ROOT, export, run, simulate, zeluc

BALL = ROOT / "examples/ball.zls"
HEADERS = Path(fmpy.__file__).parent / "c-code"
ZIG = f"{shlex.quote(sys.executable)} -m ziglang cc"
BOTH_PLATFORMS = ("--platform", "x86_64-linux,x86_64-windows")


def library(fmu, extension):
    [path] = Path(fmpy.extract(str(fmu), fmu.with_suffix(""))).glob(f"binaries/*/*.{extension}")
    return path


def standard_functions(version):
    header = (HEADERS / f"fmi{version}Functions.h").read_text()
    return set(re.findall(rf"FMI{version}_Export\s+\w+\s+(fmi{version}\w+)\s*;", header))


def exported_symbols(path):
    return set(run("nm", "--dynamic", "--defined-only", "--format=just-symbols", path).stdout.split())


@pytest.mark.parametrize("version", [2, 3])
def test_linux_library_exports_the_standard_and_needs_only_the_system(version, tmp_path):
    path = library(export(BALL, tmp_path, version=version), "so")
    assert path.parent.name == {2: "linux64", 3: "x86_64-linux"}[version]
    assert exported_symbols(path) == standard_functions(version)
    needed = re.findall(r"NEEDED\s+(\S+?)\.so", run("objdump", "-p", path).stdout)
    assert set(needed) <= {"libc", "libm", "libgcc_s", "libpthread", "libdl", "ld-linux-x86-64"}
    assert str(ROOT).encode() not in path.read_bytes()


def test_zig_gives_a_library_for_glibc_2_17(tmp_path):
    fmu = export(BALL, tmp_path, "--cc", ZIG)
    path = library(fmu, "so")
    versions = re.findall(r"GLIBC_2\.(\d+)", run("objdump", "-T", path).stdout)
    assert max(map(int, versions)) <= 17
    assert exported_symbols(path) == standard_functions(2)
    assert simulate(fmu, "2cs", stop_time=1.0)["h"][-1] == pytest.approx(0.2250598, abs=1e-5)


def test_archive_follows_the_standard_and_holds_the_source_and_a_page(tmp_path):
    with zipfile.ZipFile(export(BALL, tmp_path)) as archive:
        assert archive.testzip() is None
        for entry in archive.infolist():
            assert entry.extract_version <= 20
            assert entry.compress_type == zipfile.ZIP_DEFLATED
        assert archive.read("extra/org.fmi-standard.fmi-ls-ref/ball.zls") == BALL.read_bytes()
        assert "<td>g</td><td>Real</td><td>fixed</td><td>m/s2</td><td>9.81</td>" in (
            archive.read("documentation/index.html").decode()
        )


def test_same_input_gives_the_same_bytes_anywhere(tmp_path):
    elsewhere = tmp_path / "another folder"
    elsewhere.mkdir()
    shutil.copy(BALL, elsewhere)
    os.utime(elsewhere / "ball.zls", (0, 0))
    environment = os.environ | {"TZ": "Asia/Tokyo", "TMPDIR": str(elsewhere)}
    zeluc("--fmu", "ball.zls", "-o", "other.fmu", cwd=elsewhere, env=environment, umask=0o077)
    assert (elsewhere / "other.fmu").read_bytes() == export(BALL, tmp_path).read_bytes()


def test_windows_library_agrees_with_linux_or_zeluc_says_what_to_install(tmp_path):
    """`.ci/run` builds the Windows runtime and sets ZELUS_TEST_WINDOWS, which rules the second outcome out."""
    fmu = tmp_path / "ball.fmu"
    attempt = zeluc("--fmu", *BOTH_PLATFORMS, "-o", fmu, BALL, status=None)
    if attempt.returncode != 0 and not os.environ.get("ZELUS_TEST_WINDOWS"):
        assert "apt install gcc-mingw-w64-x86-64-win32" in attempt.stderr
        assert not fmu.exists()
        return
    assert attempt.returncode == 0, attempt.stderr
    assert export(BALL, tmp_path, *BOTH_PLATFORMS).read_bytes() == fmu.read_bytes()

    for version, archive in (2, fmu), (3, export(BALL, tmp_path, *BOTH_PLATFORMS, version=3)):
        dll = library(archive, "dll")
        assert dll.parent.name == {2: "win64", 3: "x86_64-windows"}[version]
        headers = run("x86_64-w64-mingw32-objdump", "-p", dll).stdout
        assert set(re.findall(r"^\s+\[\s*\d+\] (\w+)$", headers, re.MULTILINE)) == standard_functions(version)
        for name in re.findall(r"DLL Name: (\S+)\.dll", headers):
            assert re.fullmatch(r"kernel32|msvcrt|ntdll|userenv|ws2_32|api-ms-win-[\w-]+", name.lower())

    description = fmpy.read_model_description(str(fmu))
    [height] = (variable.valueReference for variable in description.modelVariables if variable.name == "h")
    driver = [Path(__file__).with_name("ball_driver.c"), "-I", HEADERS, "-o"]
    run("cc", *driver, tmp_path / "driver", "-ldl")
    run("x86_64-w64-mingw32-gcc", *driver, tmp_path / "driver.exe")
    linux = run(tmp_path / "driver", library(fmu, "so"), description.guid, height)
    wine = os.environ | {
        "WINEPREFIX": str(tmp_path / "wine"),
        "WINEDEBUG": "-all",
        "WINEDLLOVERRIDES": "mscoree,mshtml=",
    }
    windows = run("wine", tmp_path / "driver.exe", library(fmu, "dll"), description.guid, height, env=wine)
    heights = [float(line) for line in windows.stdout.split()]
    assert heights[9] == pytest.approx(0.2250598, abs=1e-5)
    assert heights == pytest.approx([float(line) for line in linux.stdout.split()], abs=1e-12)


def test_a_large_stiff_ring_gets_the_sparse_factorisation(tmp_path):
    """The ring is too large for a dense Jacobian. It starts in its slowest wave, which decays at a known rate."""
    source = """
        let static n = 8000
        let hybrid main () = first where
          rec forall i in 0 .. (n - 1), u out ring do
                der u = 1.0e6 *. (ring.((i + n - 1) mod n) -. 2.0 *. u +. ring.((i + 1) mod n))
                init cos (6.283185307179586 *. float i /. float n)
              done
          and first = ring.(0)
    """
    result = simulate(export(source, tmp_path, version=3), "3cs", stop_time=1.0, output_interval=1.0)
    assert result["first"][-1] == pytest.approx(math.exp(-2e6 * (1 - math.cos(2 * math.pi / 8000))), abs=1e-5)
