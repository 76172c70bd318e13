"""The one place that reads a user's text file."""

import codecs
import os
import re
import stat
from pathlib import Path

from jaxwake.errors import InputError, suggest, warn

MAX_FILE_BYTES = 64 * 2**20

_MARKS = (  # UTF-32 first: its mark begins like that of UTF-16
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_SIGNATURES = {
    b"PK\x03\x04": "a spreadsheet or a zip archive; save the sheet as CSV",
    b"\xd0\xcf\x11\xe0": "an Excel or Word file; save it as CSV or plain text",
    b"\x89HDF": "a NetCDF or HDF5 file; give a text file",
    b"\x1f\x8b": "compressed with gzip; unpack it first",
    b"%PDF": "a PDF document; copy its table into a text file",
    b"{\\rtf": "rich text; save it as plain text",
    b"version https://git-lfs": "a Git LFS pointer; fetch the file itself with `git lfs pull`",
}
_SAMPLE = 2**16
_CODE_PAGES = ["cp1251", "cp1252", "cp1253", "cp932", "cp949", "cp950", "gbk"]
_UNDECODED = re.compile("[\udc80-\udcff]")
_AS_WESTERN = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}
_CONTROL = re.compile("[\x00-\x08\x0e-\x1f]")
_LINE_END = re.compile("\r+\n|[\r\x0b\x0c\x85\u2028\u2029]")


def read_text(path: str | os.PathLike[str], max_bytes: int = MAX_FILE_BYTES) -> str:
    """The text of a file in any common encoding, with every line ended by a newline alone."""
    name = os.fspath(path)
    try:
        file = Path(name).expanduser()
        if stat.S_ISDIR(file.stat().st_mode):
            raise InputError(f"{name}: is a folder; give the name of a file.")
        with file.open("rb") as stream:
            data = stream.read(max_bytes + 1)
    except FileNotFoundError:
        raise InputError(f"{name}: no such file; {_hint(Path(name))}") from None
    except InputError:
        raise
    except (OSError, ValueError, RuntimeError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"{name}: cannot be read ({cause}); check the path.") from None
    if len(data) > max_bytes:
        raise InputError(
            f"{name}: is larger than the limit of {max_bytes / 2**20:g} MB for this kind of file; "
            "check that it is the right one, or thin it out."
        )
    return decode_text(data, name)


def _hint(path: Path) -> str:
    try:
        names = {entry.name.lower(): entry.name for entry in path.parent.iterdir()}
    except OSError:
        return f"the folder {path.parent} does not exist."
    nearest = re.fullmatch(r"did you mean (.*)\?", suggest(path.name, names))
    return f"did you mean {names[nearest[1]]}?" if nearest else "check the path."


def decode_text(data: bytes, name: str) -> str:
    """`read_text` for bytes; `name` opens any message."""
    for signature, kind in _SIGNATURES.items():
        if data.startswith(signature):
            raise InputError(f"{name}: is {kind}.")
    try:
        text = _decode(data, name)
    except UnicodeDecodeError as error:
        raise InputError(
            f"{name}: is not valid {error.encoding} text at byte {error.start}; it may be cut "
            "short. Save it again as UTF-8."
        ) from None
    # Joined files hold further byte-order marks, and DOS programs end theirs with Ctrl-Z.
    text = _LINE_END.sub("\n", text.replace("\ufeff", "").rstrip("\x00\x1a\r\n") + "\n")
    if control := _CONTROL.search(text):
        line = text.count("\n", 0, control.start()) + 1
        raise InputError(
            f"{name}, line {line}: holds binary data (byte {ord(control[0]):#04x}); expected a "
            "text file."
        )
    return text if text.strip() else ""


def _decode(data: bytes, name: str) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return data.decode(encoding)
    # Without a mark, UTF-16 shows as a zero in every other byte.
    start = data[:4096]
    even, odd = start[0::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4 and min(even, odd) < len(start) / 16:
        return data.decode("utf-16-be" if even > odd else "utf-16-le")
    try:
        return data.decode("utf-8")
    except UnicodeDecodeError:
        return _decode_legacy(data, name)


def _decode_legacy(data: bytes, name: str) -> str:
    """Digits and keywords are the same in every code page; only comments and names depend on it."""
    text = data.decode("utf-8", errors="surrogateescape")
    start = text[:_SAMPLE]
    mostly_utf8 = 2 * len(_UNDECODED.findall(start)) < len(re.findall("[^\x00-\x7f]", start))
    # Western text has lone accents, while other scripts fill whole words with high bytes.
    if not mostly_utf8 and re.search(rb"[\x80-\xff]{3}", data):
        from charset_normalizer import from_bytes

        words = b" ".join(re.findall(rb"[\x80-\xff][^\s,;]*", data[:_SAMPLE]))
        guess = from_bytes(words, cp_isolation=_CODE_PAGES).best()
        encoding = guess.encoding if guess else "cp1252"
        warn(
            f"{name}: is not UTF-8 and is read as {encoding}. Numbers are not affected; if names "
            "look wrong, save it as UTF-8."
        )
        return data.decode(encoding, errors="replace")
    if mostly_utf8:
        return text.translate(_AS_WESTERN)
    return data.decode("cp1252", errors="replace")
