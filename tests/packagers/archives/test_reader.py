"""Zips, tars and folders as `gitrepo import` meets them."""

import hashlib
import io
import stat
import struct
import subprocess
import sys
import tarfile
import zipfile
import zlib

import inflate64
import py7zr
import pytest

from gitrepo_packagers.archives import reader
from gitrepo_store import InputError, LimitError, UnsupportedError
from gitrepo_store.packaging import Limits
from tests.packagers.formats.bagit.support import contents, make_bag
from tests.support import binary, configured, flip, write_folder


def bag_entries(name="a.txt", content=b"a"):
    return {
        "bag/bagit.txt": b"BagIt-Version: 1.0\nTag-File-Character-Encoding: UTF-8\n",
        "bag/manifest-md5.txt": f"{hashlib.md5(content).hexdigest()}  data/{name}\n".encode(),
        f"bag/data/{name}": content,
    }


def make_zip(path, entries, *, system=3, links=()):
    with zipfile.ZipFile(path, "w") as file:
        for name, content in entries.items():
            info = zipfile.ZipInfo(name)
            info.create_system, info.compress_type = system, zipfile.ZIP_DEFLATED
            info.external_attr = (stat.S_IFLNK if name in links else stat.S_IFREG) << 16
            file.writestr(info, content)
    return path


def make_tar(path, entries, *, links=(), link_type=tarfile.SYMTYPE, mode="w:gz"):
    with tarfile.open(path, mode) as tar:
        for name, content in entries.items():
            info = tarfile.TarInfo(name)
            if name in links:
                info.type, info.linkname = link_type, content.decode()
            else:
                info.size = len(content)
            tar.addfile(info, io.BytesIO(content))
    return path


both = pytest.mark.parametrize("pack", [make_zip, make_tar])


@pytest.fixture
def refused(gitrepo, store):
    def run(source, error=InputError):
        result = gitrepo("import", source, code=None)
        assert (result.code, store.list()) == (error.exit_code, [])
        return result.err

    return run


@both
@pytest.mark.parametrize("name", ["../escaped", "bag/../../escaped", "{tmp}/escaped"])
def test_an_entry_that_would_land_outside(refused, tmp_path, pack, name):
    source = pack(tmp_path / "source", bag_entries() | {name.format(tmp=tmp_path): b"x"})
    assert "would land outside" in refused(source)
    assert list(tmp_path.rglob("escaped")) == []


def test_a_windows_entry_that_would_land_outside(refused, tmp_path):
    assert "would land outside" in refused(make_zip(tmp_path / "source", {"..\\escaped": b"x"}, system=0))


@both
def test_a_packed_link(refused, tmp_path, pack):
    target = write_folder(tmp_path / "elsewhere", {"file": "a"}) / "file"
    entries = bag_entries() | {"bag/data/a.txt": bytes(target)}
    assert "symbolic link" in refused(pack(tmp_path / "source", entries, links=["bag/data/a.txt"]))


@pytest.mark.parametrize(("link", "target"), [("data/sub/a", "a"), ("data/sub", "")])
def test_a_link_in_a_folder(refused, tmp_path, link, target):
    bag = make_bag(tmp_path / "bag", {}, listed={"sub/a": b"a"})
    (bag / link).parent.mkdir(exist_ok=True)
    (bag / link).symlink_to(write_folder(tmp_path / "elsewhere", {"a": "a"}) / target)
    assert repr(link) in refused(bag)


def test_a_hard_link_in_a_tar_works_only_inside_it(gitrepo, refused, store, tmp_path):
    def linked(target):
        entries = {"bag/first": b"a"} | bag_entries() | {"bag/data/a.txt": target}
        return make_tar(tmp_path / "source", entries, links=["bag/data/a.txt"], link_type=tarfile.LNKTYPE)

    assert "would land outside" in refused(linked(b"../first"))
    gitrepo("import", linked(b"bag/first"))
    assert contents(store, "demo:1") == {"a.txt": b"a"}


@pytest.mark.parametrize(("encoding", "system"), [("utf-8", 3), ("utf-8", 0), ("cp437", 0)])
def test_names_in_a_zip_with_no_utf_8_flag(gitrepo, store, tmp_path, encoding, system):
    name = "caf\u00e9.txt"
    raw, entries = name.encode(encoding), bag_entries(name)
    stand_in = "#" * len(raw)  # zipfile sets the flag for any name that is not ASCII
    entries[f"bag/data/{stand_in}"] = entries.pop(f"bag/data/{name}")
    source = make_zip(tmp_path / "source", entries, system=system)
    source.write_bytes(source.read_bytes().replace(stand_in.encode(), raw))
    gitrepo("import", source)
    assert contents(store, "demo:1") == {name: b"a"}


def test_zips_from_windows_and_macos(gitrepo, store, tmp_path):
    windows = {name.replace("/", "\\"): content for name, content in bag_entries().items()}
    macos = bag_entries(content=b"b") | {"__MACOSX/bag/data/._a.txt": b"fork"}
    gitrepo("import", make_zip(tmp_path / "windows", windows, system=0), make_zip(tmp_path / "macos", macos))
    assert [contents(store, each.id) for each in store.list()] == [{"a.txt": b"a"}, {"a.txt": b"b"}]


@both
def test_an_archive_of_several_sources(gitrepo, store, tmp_path, pack):
    inner = pack(tmp_path / "inner", bag_entries(content=b"b")).read_bytes()
    gitrepo("import", pack(tmp_path / "source", bag_entries() | {"inner": inner}))
    assert [contents(store, each.id) for each in store.list()] == [{"a.txt": b"a"}, {"a.txt": b"b"}]


@both
def test_an_entry_twice(refused, tmp_path, pack):
    assert "twice" in refused(pack(tmp_path / "source", bag_entries() | {"./bag/data/a.txt": b"other"}))


@pytest.mark.parametrize("kind", ["zip", "w", "w:gz", "w:xz"])
@pytest.mark.parametrize("share", [0.3, 0.9])
def test_an_archive_cut_short(refused, tmp_path, kind, share):
    entries, path = bag_entries(content=binary(200_000)), tmp_path / "source"
    data = (make_zip(path, entries) if kind == "zip" else make_tar(path, entries, mode=kind)).read_bytes()
    path.write_bytes(data[: int(len(data) * share)])
    assert "cut short" in refused(path)


def test_a_tar_without_its_closing_blocks_imports_with_a_warning(gitrepo, store, tmp_path):
    source = make_tar(tmp_path / "source", bag_entries(), mode="w")
    assert "closing blocks" not in gitrepo("import", source, "--dry-run").err
    source.write_bytes(source.read_bytes()[: 3 * 1024])
    assert "after 'bag/data/a.txt' is lost" in gitrepo("import", source).err
    assert contents(store, "demo:1") == {"a.txt": b"a"}


@pytest.mark.parametrize(
    ("size", "cause"), [(2 * 1024, "lacks files"), (2 * 1024 + 100, "cut short"), (2561, "cut short")]
)
def test_a_tar_that_was_cut_short(refused, tmp_path, size, cause):
    source = make_tar(tmp_path / "source", bag_entries(content=b"abc"), mode="w")
    source.write_bytes(source.read_bytes()[:size])
    assert cause in refused(source)


def make_7z(path, entries, **options):
    with py7zr.SevenZipFile(path, "w", **options) as archive:
        for name, content in entries.items():
            archive.writestr(content, name)
    return path


@pytest.mark.parametrize("content", [b"", binary(3_000_000)], ids=["empty", "large"])
def test_a_bag_in_a_7z(gitrepo, store, tmp_path, content):
    gitrepo("import", make_7z(tmp_path / "aip.7z", bag_entries("größer.bin", content)))
    assert contents(store, "demo:1") == {"größer.bin": content}


def test_a_7z_that_cannot_be_opened(refused, tmp_path, monkeypatch):
    entries = bag_entries(content=binary(200_000))
    assert "encrypted" in refused(make_7z(tmp_path / "locked.7z", entries, password="secret"))
    flip(make_7z(tmp_path / "aip.7z", entries))
    assert "damaged 7z" in refused(tmp_path / "aip.7z")
    monkeypatch.setitem(sys.modules, "py7zr", None)
    assert "pip install 'gitrepo-toolkit[7z]'" in refused(tmp_path / "aip.7z", UnsupportedError)


@pytest.mark.parametrize(
    ("content", "kind"),
    [(b"Rar!\x1a\x07\1\0", "a RAR archive"), (b"%PDF-1.4", "application/pdf"), (b"<TEI/>", "the root <TEI>")],
)
def test_what_is_not_understood_is_named(refused, tmp_path, content, kind):
    assert kind in refused(write_folder(tmp_path / "in", {"source": content}) / "source")


def raw_zip(path, entries, method=0, pack=bytes):
    """As Windows writes it, from names as bytes. `zipfile` would write UTF-8."""
    body = directory = b""
    for name, content in entries.items():
        data = pack(content)
        header = struct.pack(
            "<5H3I2H", 21, 0, method, 0, 33, zlib.crc32(content), len(data), len(content), len(name), 0
        )
        directory += b"PK\1\2\x15\0" + header + struct.pack("<3H2I", 0, 0, 0, 0, len(body)) + name
        body += b"PK\3\4" + header + name + data
    end = struct.pack("<4H2IH", 0, 0, len(entries), len(entries), len(directory), len(body), 0)
    path.write_bytes(body + directory + b"PK\5\6" + end)
    return path


@pytest.mark.parametrize(
    ("name", "page"), [("Tromsø.txt", "cp850"), ("Письмо.txt", "cp866"), ("Łódź.txt", "cp852"), ("表紙.txt", "cp932")]
)
def test_names_in_a_windows_code_page_follow_the_manifest(gitrepo, store, tmp_path, name, page):
    gitrepo("import", raw_zip(tmp_path / "a.zip", {k.encode(page): v for k, v in bag_entries(name).items()}))
    assert contents(store, "demo:1") == {name: b"a"}


def test_deflate64(gitrepo, store, tmp_path, program):
    def pack(data):
        deflater = inflate64.Deflater()
        return deflater.deflate(data) + deflater.flush()

    content = binary(50_000) * 30
    source = raw_zip(tmp_path / "a.zip", {k.encode(): v for k, v in bag_entries(content=content).items()}, 9, pack)
    subprocess.run([program("unzip"), "-tq", source], check=True)
    gitrepo("import", source)
    assert contents(store, "demo:1") == {"a.txt": content}
    flip(source)
    assert "damaged" in gitrepo("import", source, "--as-new", code=5).err


@both
def test_a_flipped_bit(refused, tmp_path, pack):
    flip(pack(tmp_path / "source", bag_entries(content=binary(200_000))))
    assert "damaged" in refused(tmp_path / "source")


def test_a_large_stored_entry_is_read_past_its_extra_field_and_checked(tmp_path):
    content, path = binary(3_000_000), tmp_path / "source.zip"
    info = zipfile.ZipInfo("größer.bin")
    info.extra = b"UT\5\0\1\0\0\0\0"
    with zipfile.ZipFile(path, "w") as file:
        file.writestr("first", b"1")
        file.writestr(info, content)

    def read():
        with reader.open_archive(str(path), "source.zip", Limits()) as archive:
            return b"".join(archive.chunks("größer.bin"))

    assert read() == content
    flip(path)
    with pytest.raises(InputError, match=r"größer.bin.*damaged.*CRC"):
        read()


@both
@pytest.mark.parametrize(
    ("limit", "name"), [("archive_entries = 2", "a.txt"), ("path_depth = 3", "deep/" * 20 + "a.txt")]
)
def test_limits(refused, store, tmp_path, pack, limit, name):
    configured(store, f"[limits]\n{limit}")
    assert limit in refused(pack(tmp_path / "source", bag_entries(name)), LimitError)


@both
def test_the_limit_on_expansion(gitrepo, refused, store, tmp_path, monkeypatch, pack):
    monkeypatch.setattr(reader, "_EXPANSION_FROM", 2**20)
    source = pack(tmp_path / "source", bag_entries(content=bytes(2**21)))
    assert "archive_expansion = 200" in refused(source, LimitError)
    configured(store, "[limits]\narchive_expansion = 5000")
    gitrepo("import", source)
    assert store.ls("demo:1")[0].size == 2**21


def test_a_tar_from_macos(gitrepo, store, tmp_path):
    entries = {}
    for name, content in bag_entries().items():
        entries |= {"/._".join(name.rsplit("/", 1)): b"\0\5\x16\7 attributes", name: content}
    gitrepo("import", make_tar(tmp_path / "source", entries))
    assert contents(store, "demo:1") == {"a.txt": b"a"}
