"""Write api.md from the docstrings: ``python docs/make_api.py``."""

import inspect
import re
import textwrap
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import cycleplugins
from cycleplugins import generators, plots

PAGE = Path(__file__).with_name("api.md")
INTRODUCTION = """# API reference

These are all the public names; [compatibility](compatibility.md) says what is promised of them.
`python docs/make_api.py` writes this page from the docstrings."""
_SECTION = re.compile(r"^(\w[\w ]*)\n-{3,}\n", re.MULTILINE)


def page() -> str:
    parts = [INTRODUCTION]
    for module in (cycleplugins, generators, plots):
        parts += [f"## {module.__name__}", _markdown(module)]
        for name in module.__all__:
            parts += _entry(name, getattr(module, name), "###")
    return "\n\n".join(parts) + "\n"


def _entry(name: str, value: Any, level: str) -> Iterator[str]:
    yield f"{level} `{name}`"
    if not callable(value):
        yield "The package's version, as text."
        return
    if not (inspect.isclass(value) and issubclass(value, Exception)):
        yield f"```text\n{_signature(name, value)}\n```"
    yield _markdown(value)
    for member in vars(value) if inspect.isclass(value) else ():
        if member[0] != "_" and inspect.isroutine(getattr(value, member)):
            yield from _entry(f"{name}.{member}", getattr(value, member), "####")


def _signature(name: str, function: Callable[..., Any]) -> str:
    """Without annotations, whose text depends on the versions of Python and NumPy."""
    parameters = [
        parameter.replace(annotation=parameter.empty)
        for parameter in inspect.signature(function).parameters.values()
        if parameter.name != "self"
    ]
    return textwrap.fill(f"{name}{inspect.Signature(parameters)}", 100, subsequent_indent="    ")


def _markdown(value: Any) -> str:
    """Turn each numpydoc section into a list."""
    summary, *sections = _SECTION.split(inspect.cleandoc(value.__doc__).replace("``", "`"))
    parts = [summary.strip()]
    for title, body in zip(sections[::2], sections[1::2], strict=True):
        items = re.split(r"\n(?=\S)", body.strip())
        parts += [f"**{title}**", "\n".join(map(_item, items))]
    return "\n\n".join(parts)


def _item(text: str) -> str:
    head, _, description = text.partition("\n")
    names, _, kind = head.partition(" : ")
    line = f"- `{names}`" + (f" ({kind})" if kind else "")
    return f"{line}: {' '.join(description.split())}" if description.strip() else line


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
