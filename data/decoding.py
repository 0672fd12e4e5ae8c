"""Text files in whatever encoding their program chose."""

import codecs
import re
from pathlib import Path

from .errors import InputError

MAX_TEXT_BYTES = 2**28  # for files that are read whole; tables are streamed
_BLOCK = 2**20
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_OTHER_SCRIPTS = ["cp1251", "cp1253", "cp1255", "cp1256", "cp932", "gb18030", "cp949", "cp950"]


def read_text(path: Path) -> str:
    """The file's text, without a byte-order mark and with every line ending as `\\n`."""
    encoding = find_encoding(path)
    if path.stat().st_size > MAX_TEXT_BYTES:
        raise InputError(f"{path}: is over the limit of {MAX_TEXT_BYTES >> 20} MiB for text. Split it.")
    try:
        return path.read_text(encoding).lstrip("\ufeff").rstrip("\x1a\0")
    except UnicodeError as error:
        raise InputError(f"{path}: is cut off or not valid {encoding}. Save it again as UTF-8.") from error


def find_encoding(path: Path) -> str:
    """From the byte-order mark; else UTF-16 or UTF-8 where the bytes fit; else a Windows code page."""
    try:
        with path.open("rb") as file:
            block = file.read(_BLOCK)
            for mark, encoding in _MARKS:
                if block.startswith(mark):
                    return encoding
            even = block[0::2].count(0)
            odd = block[1::2].count(0)
            if max(even, odd) > len(block) / 4 > 10 * min(even, odd):
                return "utf-16-le" if odd > even else "utf-16-be"
            if b"\0" in block.rstrip(b"\0"):
                raise InputError(f"{path}: is not a text file. Check its suffix, or export it again.")
            while block:
                if not _is_utf8(block := block + file.readline(_BLOCK)):
                    return _code_page(block)
                block = file.read(_BLOCK)
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Check the path.") from error
    return "utf-8"


def encoding_notes(encoding: str) -> tuple[str, ...]:
    """A code page is a guess, and the user should know."""
    if encoding.startswith("utf"):
        return ()
    return (f"The text is not Unicode and was read as {encoding}. If names look wrong, save it as UTF-8.",)


def decode(raw: bytes) -> str:
    """A text field of a binary file."""
    return raw.decode("utf-8" if _is_utf8(raw) else _code_page(raw))


def _is_utf8(raw: bytes) -> bool:
    try:
        raw.decode()
    except UnicodeDecodeError:
        return False
    return True


def _code_page(raw: bytes) -> str:
    # Detectors guess badly from a few accents, so they judge only whole words of another script.
    if re.search(rb"[\x80-\xff]{4}", raw):
        from charset_normalizer import from_bytes

        foreign = b"\n".join(line for line in raw.splitlines() if not line.isascii())
        if best := from_bytes(foreign, cp_isolation=_OTHER_SCRIPTS).best():
            return best.encoding
    return "latin-1" if re.search(rb"[\x81\x8d\x8f\x90\x9d]", raw) else "cp1252"
