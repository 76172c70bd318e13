import subprocess
import sys

import pytest

from jaxwake import InputError, JaxwakeWarning
from jaxwake.io.text import decode_text, read_text

TEXT = "Flügel at 5°\n1.5 2.5\n"


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r", "\r\r\n"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_every_encoding_and_line_end_reads_alike(encoding, end):
    assert decode_text(TEXT.replace("\n", end).encode(encoding), "f") == TEXT


def test_leftovers_of_other_programs_are_dropped():
    assert decode_text("\ufeffa\n\ufeffb\r\n\x1a\0\0".encode(), "f") == "a\nb\n"


def test_one_stray_byte_leaves_the_rest_as_utf8():
    assert decode_text("Flügel für 5".encode() + b"\xb0", "f") == "Flügel für 5°\n"


def test_a_guessed_code_page_is_named():
    text = "Профиль крыла, угол атаки\n1.5 2.5\n"
    with pytest.warns(JaxwakeWarning, match="read as cp1251"):
        assert decode_text(text.encode("cp1251"), "f") == text


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"PK\x03\x04rest", "save the sheet as CSV"),
        (b"version https://git-lfs.github.com/spec/v1\n", "Git LFS pointer"),
        (b"one line of text\nand\x00\x01 more", "line 2: holds binary data"),
        ("text".encode("utf-16")[:-1], "cut short"),
    ],
)
def test_what_is_not_text_is_refused(data, message):
    with pytest.raises(InputError, match=message):
        decode_text(data, "f")


def test_bad_paths_are_explained(tmp_path):
    (tmp_path / "Blade.csv").write_text("x" * 100)
    for path, message in [
        (tmp_path / "blade.cvs", r"did you mean Blade.csv\?"),
        (tmp_path / "nowhere/blade.csv", "folder .*nowhere does not exist"),
        (tmp_path, "is a folder"),
        (tmp_path / "Blade.csv/inside", "cannot be read"),
        (tmp_path / "Blade.csv", "larger than the limit"),
    ]:
        with pytest.raises(InputError, match=message):
            read_text(path, max_bytes=99)


def test_tables_blades_and_coordinates_are_read_without_jax():
    code = "import sys, jaxwake.io.blades, jaxwake.io.coordinates; assert 'jax' not in sys.modules"
    subprocess.run([sys.executable, "-c", code], check=True)
