import errno
import io
import subprocess
import zipfile
from datetime import UTC, datetime

import pytest

from gitrepo_packagers.archives.zip_writer import ZipWriter, check_headers
from gitrepo_store import InputError
from tests.support import binary, flip

WHEN = datetime(2020, 2, 3, 4, 5, 6, tzinfo=UTC)


class Sparse(io.FileIO):
    """Leaves a hole for each mebibyte of zeros, so that gigabytes cost no disk."""

    ZEROS = bytes(2**20)

    def write(self, data):
        return self.seek(len(data), io.SEEK_CUR) if data is self.ZEROS else super().write(data)


def test_unzip_and_zipfile_read_every_kind_of_entry(tmp_path, program):
    files = {"caf\u00e9.txt": b"text " * 99, "empty": b"", "noise": binary(10**5), "large": b"a" * 10**6, "d/": b""}
    with open(tmp_path / "a.zip", "wb") as stream, ZipWriter(stream, WHEN) as package:
        for name, data in files.items():
            package.add(name, [data[:7], data[7:]], len(data))
        package.add("generated", [b"line\n"] * 1000)
    subprocess.run([program("unzip"), "-tq", tmp_path / "a.zip"], check=True)
    check_headers(str(tmp_path / "a.zip"))
    with zipfile.ZipFile(tmp_path / "a.zip") as opened:
        assert {name: opened.read(name) for name in opened.namelist()} == files | {"generated": b"line\n" * 1000}
        assert [info.filename for info in opened.infolist() if info.compress_type] == ["caf\u00e9.txt", "generated"]
        assert {info.date_time for info in opened.infolist()} == {(2020, 2, 3, 4, 5, 6)}


@pytest.mark.parametrize(("year", "written"), [(1901, 1980), (2500, 2107)])
def test_a_date_that_a_zip_cannot_hold_becomes_the_nearest(year, written):
    with ZipWriter(stream := io.BytesIO(), WHEN.replace(year=year)) as package:
        package.add("a", b"")
    assert zipfile.ZipFile(stream).getinfo("a").date_time[0] == written


def test_more_than_65535_entries(tmp_path, program):
    with open(tmp_path / "a.zip", "wb") as stream, ZipWriter(stream, WHEN) as package:
        for number in range(66_000):
            package.add(str(number), b"")
    listed = subprocess.run([program("unzip"), "-Z1", tmp_path / "a.zip"], check=True, capture_output=True)
    assert len(listed.stdout.split()) == 66_000


def test_an_entry_and_an_offset_past_4_gib(tmp_path, program):
    size = 4097 * 2**20
    with Sparse(tmp_path / "a.zip", "w") as stream, ZipWriter(stream, WHEN) as package:
        package.add("large", [Sparse.ZEROS] * 4097, size)
        package.add("after", b"the end")
    check_headers(str(tmp_path / "a.zip"))
    with zipfile.ZipFile(tmp_path / "a.zip") as opened:
        assert opened.getinfo("large").file_size == size
    read = subprocess.run([program("unzip"), "-p", tmp_path / "a.zip", "after"], check=True, capture_output=True)
    assert read.stdout == b"the end"


@pytest.mark.parametrize("at", [6, 8, 14, 18, 22])
def test_a_header_that_differs_from_the_directory_is_refused(tmp_path, at):
    with open(tmp_path / "a.zip", "wb") as stream, ZipWriter(stream, WHEN) as package:
        package.add("entry", b"content")
    flip(tmp_path / "a.zip", at)
    with pytest.raises(InputError, match="'entry' is damaged"):
        check_headers(str(tmp_path / "a.zip"))


def test_a_write_that_fails_in_the_second_thread_fails_the_zip():
    class Full(io.BytesIO):
        def write(self, data):
            if len(data) >= 2**20:
                raise OSError(errno.ENOSPC, "No space left")
            return super().write(data)

    with pytest.raises(OSError, match="No space"), ZipWriter(Full(), WHEN) as package:
        package.add("large", [bytes(2**20)], 2**20)
