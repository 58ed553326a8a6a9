"""Turn bytes into text."""

import re

from cycleplugins.errors import InputError

# The format of a text shows within this many characters.
SHOWN_WITHIN = 100_000
_CONTROL = re.compile("[\x00-\x08\x0e-\x19\x1c-\x1f]")


def decode(content: bytes, encoding: str | None) -> str:
    """Return the text with ``\\n`` for every kind of line end.

    Numbers read the same in every code page, so bytes that are not UTF-8 are kept as surrogates,
    and are an error only if `clean_name` meets them.
    """
    chosen = _marked_encoding(content) or encoding or "utf-8"
    try:
        text = content.decode(chosen, "strict" if encoding else "surrogateescape")
    except LookupError:
        raise InputError(f"unknown text encoding {encoding!r}") from None
    except UnicodeError as error:
        raise InputError(f"the text is not valid {chosen}: {error}") from None
    if len(_CONTROL.findall(text[:1000])) > 2 + len(text[:1000]) // 50:
        raise InputError("this is neither text nor a .npy, .npz, .mat, .xlsx, Parquet or HDF5 file")
    if "\r" in text:
        text = text.replace("\r\n", "\n").replace("\r", "\n")
    # Joined files have several byte-order marks, and DOS ends a file with Ctrl-Z.
    return text.replace("\ufeff", "").replace("\u2212", "-").removesuffix("\x1a")


def _marked_encoding(content: bytes) -> str | None:
    for encoding in ("utf-32-le", "utf-32-be", "utf-16-le", "utf-16-be", "utf-8"):
        if content.startswith("\ufeff".encode(encoding)):
            return encoding
    # Without a mark, UTF-16 shows in the zero half of every ASCII character.
    head = content[:400]
    for encoding, high, low in (("utf-16-le", 1, 0), ("utf-16-be", 0, 1)):
        if head[high::2].count(0) > 0.3 * len(head) and head[low::2].count(0) < 0.02 * len(head):
            return encoding
    return None
