"""The manual is run: every Zélus block is compiled, and the commands of the README and the guides are executed.

A `zelus` block must be accepted, and a `zelus,refused` block refused. A block whose first line is a comment that
holds only a file name, such as `(* tank.zls *)`, is saved under that name for the blocks that follow it on its page.
"""

import os
import re
import shutil
import sys
from pathlib import Path

import pytest
from support import ROOT, ZELUC, run, zeluc

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
# The other pages also show commands that take minutes, or that need files of the reader's own.
GUIDES = {"README.md", "tutorial.md"}

# Stands for cargo in the README. These tests are its `xtask test`, and `xtask test-install` covers its `install`.
CARGO = """
cargo() {
  case "$*" in
    "run --release -- "*) zeluc "${@:4}" ;;
    "xtask test" | "install --locked --path .") ;;
    *) return 1 ;;
  esac
}
"""


def blocks(page):
    return re.findall(r"^```(\S*)\n(.*?)^```$", page.read_text(encoding="utf-8"), re.MULTILINE | re.DOTALL)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_page_runs(page, tmp_path):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    (tmp_path / "docs").mkdir()
    path = os.pathsep.join([str(ZELUC.parent), str(Path(sys.executable).parent), os.environ["PATH"]])
    options = {"cwd": tmp_path, "env": os.environ | {"PATH": path}}
    printed = ""
    for language, text in blocks(page):
        named = re.match(r"(?:\(\*|/\*|#) (\w+\.\w+)(?: \*\)| \*/)?\n", text)
        name = named[1] if named else "block.zls"
        (tmp_path / name).write_text(text, encoding="utf-8")
        if language == "zelus":
            zeluc(name, **options)
        elif language == "zelus,refused":
            printed = zeluc(name, status=1, **options).stderr
            assert "error[" in printed
        elif language == "sh" and page.name in GUIDES:
            result = run("bash", "-e", "-o", "pipefail", "-c", CARGO + text, **options)
            printed = result.stdout + result.stderr
        elif language == "output":
            assert text in printed


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    prose = re.sub(r"```.*?```|`[^`\n]*`", "", page.read_text(encoding="utf-8"), flags=re.DOTALL)
    targets = re.findall(r"\]\((?!https?:)([^)#\s]+)[^)]*\)", prose)
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_readme_lists_every_page():
    readme = PAGES[0].read_text(encoding="utf-8")
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in readme] == []


def test_every_flag_of_zeluc_is_documented():
    flags = re.findall(r"^\s+(?:-\w, +)?(--?[\w-]+)", zeluc("-help").stdout, re.MULTILINE)
    manual = (ROOT / "docs/zeluc.md").read_text(encoding="utf-8")
    assert len(flags) > 30
    assert [flag for flag in flags if not re.search(rf"`{flag}[ `]", manual)] == []
