import runpy
from pathlib import Path

import interface

DOCS = Path(__file__).parents[2] / "docs"
PAGE = (DOCS / "api.md").read_text(encoding="utf-8")


def test_the_reference_is_current():
    expected = runpy.run_path(str(DOCS / "make_api.py"))["page"]()
    assert expected == PAGE, "run python docs/make_api.py"


def test_the_reference_has_every_public_name_and_argument():
    words = {path.rpartition(".")[2] for path in interface.public_names()}
    for parameters in interface.public_names().values():
        words |= {parameter["name"] for parameter in parameters or ()} - {"self"}
    assert sorted(word for word in words if word not in PAGE) == []
