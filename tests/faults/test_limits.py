"""Input past a limit is refused quickly: the command runs with little memory and processor time."""

import resource
import subprocess
import tarfile
import zipfile
import zlib

import pytest

from tests.support import GITREPO, configured

FOXML = (
    '{}<digitalObject xmlns="info:fedora/fedora-system:def/foxml#" VERSION="1.1" PID="x:1">'
    '<datastream ID="X" CONTROL_GROUP="X"><datastreamVersion ID="X.0"><xmlContent>{}</xmlContent>'
    "</datastreamVersion></datastream></digitalObject>"
)
METS = '{}<mets xmlns="http://www.loc.gov/METS/"><structMap>{}</structMap></mets>'
ENTITIES = (
    "<!DOCTYPE a [<!ENTITY e0 'ha'>" + "".join(f"<!ENTITY e{n + 1} '{f'&e{n};' * 10}'>" for n in range(12)) + "]>"
)


def capped():
    resource.setrlimit(resource.RLIMIT_DATA, (400 * 2**20,) * 2)
    resource.setrlimit(resource.RLIMIT_CPU, (8, 8))
    resource.setrlimit(resource.RLIMIT_FSIZE, (64 * 2**20,) * 2)


def zip_of(path, names):
    with zipfile.ZipFile(path, "w") as archive:
        for name in names:
            archive.writestr(name, b"")


def zip_that_expands(path):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("a", b"x")
        archive.writestr("b", b"x")
        archive.getinfo("b").file_size = 2**40


def tar_that_expands(path):
    header = tarfile.TarInfo("a")
    header.size = 2**32
    path.write_bytes(zlib.compress(header.tobuf() + bytes(2**24), wbits=31))


def xml(template, inside, before=""):
    return lambda path: path.write_text(template.format(before, inside))


CASES = {
    "deep FOXML": (xml(FOXML, "<a>" * 10**6 + "</a>" * 10**6), "xml_depth"),
    "deep METS": (xml(METS, "<div>" * 10**6 + "</div>" * 10**6), "xml_depth"),
    "large FOXML": (xml(FOXML, "<a>" + "<b/>" * 6 * 10**6 + "</a>"), "xml_size"),
    "large METS": (xml(METS, "<div/>" * 4 * 10**6), "xml_size"),
    "entities in FOXML": (xml(FOXML, "<a>&e12;</a>", ENTITIES), None),
    "entities in METS": (xml(METS, '<div LABEL="&e12;"/>', ENTITIES), None),
    "many entries": (lambda path: zip_of(path, map(str, range(1001))), "archive_entries"),
    "a deep entry": (lambda path: zip_of(path, ["top", "a/" * 30_000 + "b"]), "path_depth"),
    "a zip that expands": (zip_that_expands, "archive_expansion"),
    "a tar that expands": (tar_that_expands, "archive_expansion"),
}


@pytest.mark.parametrize("case", CASES)
def test_past_a_limit_the_refusal_is_quick_and_names_it(store, tmp_path, case):
    make, limit = CASES[case]
    store = configured(
        store, f"\n[limits]\narchive_entries = 1000\nxml_size = {4 * 2**20 if 'large' in case else 2**28}"
    )
    make(tmp_path / "source")
    command = [*GITREPO, "import", tmp_path / "source", "--store", store.root]
    done = subprocess.run(command, capture_output=True, text=True, preexec_fn=capped)
    assert (done.returncode, "Traceback" in done.stderr) == (11 if limit else 5, False), done.stderr
    assert (f"limit {limit}" if limit else "entit") in done.stderr.lower()
    assert store.list() == []
