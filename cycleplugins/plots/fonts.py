"""Draw users' names as they are, in installed fonts that have their characters."""

import functools
import warnings
import weakref
from collections.abc import Sequence
from typing import Any

from cycleplugins._common.text import printable, shortened

_WARNED: "weakref.WeakSet[Any]" = weakref.WeakSet()


def as_plain_text(figure: Any, names: Sequence[str]) -> tuple[list[str], dict[str, Any]]:
    """Return the texts to draw, and the properties to draw them with."""
    from matplotlib import font_manager, rcParams

    texts = [printable(name) for name in names]
    families = list(rcParams["font.family"])
    lacking = {sign for text in texts for sign in text if not sign.isascii()}
    for family in families:
        lacking -= _characters(
            font_manager.findfont(font_manager.FontProperties(family=[family])), lacking
        )
    installed = {
        font.name: font.fname for font in font_manager.fontManager.ttflist if _is_plain(font)
    }
    for family, path in sorted(installed.items()):
        if found := _characters(path, lacking):
            families.append(family)
            lacking -= found
    if lacking and figure not in _WARNED:
        _WARNED.add(figure)
        warnings.warn(
            f"no installed font has {shortened(''.join(sorted(lacking)), 10)!r}, so the plot shows "
            "their code points; install a font such as Noto Sans CJK",
            stacklevel=3,
        )
    # Left in, each character would draw a warning of matplotlib's, and the same empty box.
    codes = {ord(sign): f"<{ord(sign):X}>" for sign in lacking}
    style = {"fontfamily": families, "parse_math": False, "usetex": False}
    return [text.translate(codes) for text in texts], style


def _is_plain(font: Any) -> bool:
    # The last resort has a box for every character, and TeX's fonts have their own encodings.
    is_text = not font.name.startswith(("Last Resort", "cm", "STIXNonUnicode"))
    return is_text and font.style == "normal" and font.weight in (400, 500, "normal", "regular")


def _characters(path: str, wanted: set[str]) -> set[str]:
    return {sign for sign in wanted if ord(sign) in _code_points(path)}


@functools.lru_cache(maxsize=4)
def _code_points(path: str) -> frozenset[int]:
    from matplotlib.font_manager import get_font

    try:
        return frozenset(get_font(path).get_charmap())
    except (OSError, RuntimeError):
        return frozenset()
