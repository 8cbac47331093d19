import re
import shutil
import subprocess
import sys
import zipfile

import pytest

import arcsieve
from tests.support import ROOT

FOLDERS = ["bridge", "models", "native"]


def test_the_wheel_holds_every_source_file(tmp_path):
    for folder in ["arcsieve", *FOLDERS]:
        shutil.copytree(ROOT / folder, tmp_path / folder, symlinks=True, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md"):
        shutil.copy(ROOT / name, tmp_path)
    build = "from setuptools import build_meta; build_meta.build_wheel('dist')"
    subprocess.run([sys.executable, "-c", build], cwd=tmp_path, check=True, capture_output=True)
    with zipfile.ZipFile(next(tmp_path.glob("dist/*.whl"))) as wheel:
        packed = {name for name in wheel.namelist() if ".dist-info/" not in name}
    sources = {
        f"arcsieve/{path.relative_to(ROOT).as_posix()}" for folder in FOLDERS for path in (ROOT / folder).rglob("*.py")
    }
    assert packed == sources | {"arcsieve/__init__.py", "arcsieve/__main__.py", "arcsieve/py.typed"}


def test_every_public_name_loads_and_is_in_the_manual():
    manual = (ROOT / "docs/python.md").read_text()
    assert all(getattr(arcsieve, name).__doc__ and f"`{name}" in manual for name in arcsieve.__all__)


@pytest.mark.parametrize("page", ["README.md", "docs/python.md", "docs/cpsat.md"])
def test_the_examples_print_what_they_say(page, capsys):
    code = "\n".join(re.findall(r"```python\n(.*?)```", (ROOT / page).read_text(), re.DOTALL))
    exec(code, {})
    assert capsys.readouterr().out.splitlines() == re.findall(r"print\(.*\)  # (.*)", code) != []
