"""Import-linter cannot read Cython, so the compiled modules' imports are checked here."""

import re
from pathlib import Path

import pytest

SOURCES = Path(__file__).parents[1] / "cython_ext"
MAY_IMPORT = {
    "kernels": ("cycleplugins._native.kernels",),
    "plugins": (
        "cycleplugins._native",
        "cycleplugins.assessment",
        "cycleplugins.bounds",
        "cycleplugins.limits",
        "cycleplugins.run",
        "cycleplugins.scip",
        "cycleplugins.search",
        "pyscipopt",
    ),
}


@pytest.mark.parametrize("folder", MAY_IMPORT)
def test_compiled_modules_import_only_from_below(folder):
    text = "\n".join(path.read_text() for path in (SOURCES / folder).glob("*.p[xy][dx]"))
    found = re.findall(r"^\s*(?:from|c?import) ((?:cycleplugins|pyscipopt)\S*)", text, re.MULTILINE)
    assert found
    assert [name for name in found if not name.startswith(MAY_IMPORT[folder])] == []
