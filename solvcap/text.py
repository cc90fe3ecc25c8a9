"""The one place where a user's file becomes bytes, and bytes become text."""

import codecs
import re
from pathlib import Path

from solvcap.errors import Fault, InputError

BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
ASSUMED_CODE_PAGE = "cp1252"


def read_bytes(path: Path, limit: int) -> bytes:
    try:
        if path.exists() and not path.is_file() and not path.is_dir():
            raise ValueError("it is not an ordinary file")
        with path.open("rb") as file:
            content = file.read(limit + 1)
    except (OSError, ValueError) as error:
        reason = "it is a folder" if path.is_dir() else getattr(error, "strerror", None) or error
        raise InputError(Fault(f"cannot be read ({reason}); check the path", file=str(path))) from None
    if len(content) > limit:
        raise InputError(Fault(f"is larger than the limit of {limit // 2**20} MB; make it smaller", file=str(path)))
    return content


def decode(content: bytes, file: str, encoding: str | None = None) -> tuple[str, str]:
    """Returns the text with plain line ends, and its encoding. Only a Windows code page is ever assumed."""
    used = encoding or _marked_encoding(content)
    try:
        try:
            text = content.decode(used or "utf-8")
        except UnicodeDecodeError:
            if used:
                raise
            used = ASSUMED_CODE_PAGE
            text = content.decode(used)
    except LookupError:
        raise InputError(Fault(f"the encoding '{used}' is unknown; try utf-8 or cp1250", file=file)) from None
    except UnicodeError as error:
        line = content.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise InputError(
            Fault(f"is not {used} text; save it as UTF-8, or name its encoding", file=file, line=line)
        ) from None
    if "\0" in text:
        raise InputError(Fault("is not a text file; save it as UTF-8 text", file=file))
    text = text.lstrip("\ufeff").rstrip("\x1a")
    return (re.sub(r"\r+\n?", "\n", text) if "\r" in text else text), used or "utf-8"


def _marked_encoding(content: bytes) -> str | None:
    for mark, encoding in BYTE_ORDER_MARKS.items():
        if content.startswith(mark):
            return encoding
    start = content[:400]
    for zeros, encoding in ((start[1::2], "utf-16-le"), (start[::2], "utf-16-be")):
        if zeros.count(0) > len(start) / 4:
            return encoding
    return None
