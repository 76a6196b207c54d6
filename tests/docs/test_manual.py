"""The manual's commands print what it quotes, its links work, and its reference is current."""

import os
import re
import shlex
import shutil
import subprocess
import sys
import tomllib
from contextlib import redirect_stderr, redirect_stdout
from io import StringIO
from pathlib import Path
from subprocess import PIPE, STDOUT

import pytest
from docs.generate import pages
from tests.conftest import ROOT
from tests.docs.quoted import blocks, first_missing
from typer.main import get_group

from lifetally.cli.app import app
from lifetally.study import Study

PAGES = sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/**/*.md"), *ROOT.glob("examples/**/*.md")])
COMMANDS = get_group(app).commands


def each_page(*languages):
    chosen = [page for page in PAGES if blocks(page, *languages)]
    return pytest.mark.parametrize("page", chosen, ids=lambda page: str(page.relative_to(ROOT)))


@pytest.mark.slow
@each_page("sh", "python")
def test_a_pages_examples_run_and_print_what_it_quotes(page, demo, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    shutil.copytree(demo, tmp_path / "demo")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}")
    names = {}
    for language, code, quoted in blocks(page, "sh", "python"):
        printed = run_python(code, names) if language == "python" else run_shell(code)
        missing = first_missing(quoted, printed)
        assert missing is None, f"{code}\ndid not print\n{missing}\nbut\n{printed}"


def run_python(code, names):
    with redirect_stdout(StringIO()) as printed, redirect_stderr(printed):
        exec(code, names)
    return printed.getvalue()


def run_shell(code):
    done = subprocess.run(["bash", "-ec", code], stdout=PIPE, stderr=STDOUT, text=True)
    assert done.returncode == 0, code + done.stdout
    return done.stdout


@each_page("toml")
def test_a_pages_settings_are_a_valid_study(page):
    for _, code, _ in blocks(page, "toml"):
        settings = tomllib.loads(code)
        settings["extracts"] = {"files": "{year}/*", **settings.get("extracts", {})}
        given = Study.model_validate(settings).model_dump(by_alias=True, exclude_unset=True)
        assert set(given) == set(settings)


def test_the_reference_pages_are_what_the_code_says():
    stale = [path.name for path, text in pages().items() if path.read_text("utf-8") != text]
    assert stale == [], "run `make docs`"


def test_every_link_leads_to_a_file_and_a_heading():
    broken = []
    for page in PAGES:
        for file, anchor in re.findall(r"\]\(([^):#]*)#?([^):]*)\)", page.read_text("utf-8")):
            target = page.parent / file if file else page
            if not target.exists() or (anchor and anchor not in anchors(target)):
                broken.append(f"{page.name}: {file}#{anchor}")
    assert broken == []


def anchors(page):
    headings = re.findall(r"^#+ (.*)$", page.read_text("utf-8"), re.M)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("name", COMMANDS)
def test_each_command_has_an_example_that_parses(name):
    example = shlex.split(COMMANDS[name].help.partition("Example:")[2])
    assert example[:2] == ["lifetally", name]
    COMMANDS[name].make_context(name, example[2:])


def test_help_imports_no_numerical_library():
    code = "import sys, lifetally.cli.app; print({'numpy', 'pydantic'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
