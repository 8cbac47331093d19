import re
import shlex
import shutil
import subprocess
import sys
import zipfile

import pytest

import arcsieve
from tests.support import ROOT

FOLDERS = ["bridge", "models", "native"]
KISSAT = """
import sys
from pysat.formula import CNF
from pysat.solvers import Solver
solver = Solver(name="kissat404", bootstrap_with=CNF(from_file=sys.argv[1]))
assert solver.solve()
print("s SATISFIABLE\\nv", *solver.get_model(), 0)
"""


def test_the_wheel_holds_every_source_file(tmp_path):
    for folder in ["arcsieve", *FOLDERS]:
        shutil.copytree(ROOT / folder, tmp_path / folder, symlinks=True, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md"):
        shutil.copy(ROOT / name, tmp_path)
    build = "from setuptools import build_meta; build_meta.build_wheel('dist')"
    subprocess.run([sys.executable, "-c", build], cwd=tmp_path, check=True, capture_output=True)
    with zipfile.ZipFile(next(tmp_path.glob("dist/*.whl"))) as wheel:
        packed = {name for name in wheel.namelist() if ".dist-info/" not in name}
    files = [path for folder in FOLDERS for path in (ROOT / folder).rglob("*") if path.suffix in (".py", ".mzn")]
    sources = {f"arcsieve/{path.relative_to(ROOT).as_posix()}" for path in files}
    assert packed == sources | {"arcsieve/__init__.py", "arcsieve/__main__.py", "arcsieve/py.typed"}


def test_every_public_name_loads_and_is_in_the_manual():
    manual = (ROOT / "docs/python.md").read_text()
    assert all(getattr(arcsieve, name).__doc__ and f"`{name}" in manual for name in arcsieve.__all__)


@pytest.mark.parametrize(("page", "made"), [("docs/batch.md", "report.html"), ("docs/commands.md", "small.map")])
def test_the_first_shell_example_runs(tmp_path, page, made):
    for name in ("big.xml", "instances/a.xml", "more/b/c.xml"):
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(ROOT / "examples/radio.xml", tmp_path / name)
    script = re.search(r"```sh\n(.*?)```", (ROOT / page).read_text(), re.DOTALL)[1]
    python = shlex.quote(sys.executable)
    programs = f'arcsieve() {{ {python} -m arcsieve "$@"; }}; kissat() {{ {python} -c {shlex.quote(KISSAT)} "$@"; }}\n'
    subprocess.run(["bash", "-ec", programs + script], cwd=tmp_path, check=True, capture_output=True)
    assert (tmp_path / made).stat().st_size > 0


@pytest.mark.parametrize(
    "page", [f"docs/{name}.md" for name in ("algorithms", "python", "cpsat", "cpsolver", "restating", "searching")]
)
def test_the_examples_print_what_they_say(page, capsys):
    code = "\n".join(re.findall(r"```python\n(.*?)```", (ROOT / page).read_text(), re.DOTALL))
    exec(code, {})
    assert capsys.readouterr().out.splitlines() == re.findall(r"print\(.*\)\s+# (.*)", code) != []


def test_the_demo_prints_what_the_readme_shows():
    def printed(*arguments):
        command = [sys.executable, "-m", "arcsieve", "run", *arguments]
        return subprocess.run(
            command, cwd=ROOT, check=True, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True
        )

    def without_luck(text):
        return re.sub(r"length \d+", "length", text)

    examples = re.findall(r"\$ arcsieve run (.*)\n((?:[^$`\n].*\n)+)", (ROOT / "README.md").read_text())
    assert len(examples) == 3
    for command, shown in examples:
        output = without_luck(printed(*command.split()).stdout)
        lines = [line.removesuffix("...").rstrip() for line in without_luck(shown).splitlines()]
        assert [line for line in lines if line not in output] == []


def test_each_link_of_the_manual_leads_to_a_page_and_a_heading():
    for page in [ROOT / "README.md", *ROOT.glob("docs/*.md")]:
        text = page.read_text()
        assert not re.search(r"^(<{7}|>{7})", text, re.MULTILINE), page
        for path, anchor in re.findall(r"\]\((?!https:)([^)#]*)#?([^)]*)\)", text):
            target = page.parent / path if path else page
            assert target.exists(), (page, path)
            if anchor:
                headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE)
                assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings], (page, anchor)
