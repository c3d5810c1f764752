"""Small METS packages, and what the tests of their readers share."""

import hashlib
import zipfile
from xml.sax.saxutils import quoteattr

from gitrepo_packagers import import_

NAMESPACES = 'xmlns="http://www.loc.gov/METS/" xmlns:xlink="http://www.w3.org/1999/xlink"'


def sha256(data):
    return hashlib.sha256(data).hexdigest()


def wrapped(element, identifier, kind, xml):
    wrap = f'<mdWrap MDTYPE="OTHER" OTHERMDTYPE="{kind}"><xmlData>{xml}</xmlData></mdWrap>'
    return f'<{element} ID="{identifier}">{wrap}</{element}>'


def listed(href, content=None, attributes="", identifier="f"):
    checksum = "" if content is None else f'CHECKSUMTYPE="MD5" CHECKSUM="{hashlib.md5(content).hexdigest()}"'
    location = f'<FLocat LOCTYPE="URL" xlink:href={quoteattr(href)}/>'
    return f'<file ID="{identifier}" {checksum} {attributes}>{location}</file>'


def mets(files, sections="", top="<div/>"):
    body = f'{sections}<fileSec><fileGrp USE="MASTER">{files}</fileGrp></fileSec><structMap>{top}</structMap>'
    return f'<mets {NAMESPACES} LABEL="A book">{body}</mets>'


def write_zip(path, files):
    path.parent.mkdir(parents=True, exist_ok=True)
    with zipfile.ZipFile(path, "w") as package:
        for name, content in files.items():
            package.writestr(name, content)
    return path


def imported(store, *sources, **options):
    """Import, with no failure."""
    report = import_(store, *sources, jobs=1, **options)
    assert not report.failed, report.failed
    return report


def refusal(store, source, **options):
    before = store.list()
    (failed,) = import_(store, source, jobs=1, **options).failed
    assert store.list() == before
    return failed.reason


def digests(view, ref):
    """By reading the content, not by what the store says of it."""
    files = (file for file in view.ls(ref) if file.storage in ("blob", "lfs"))
    return {file.path: sha256(b"".join(view.cat(ref, file.path))) for file in files}


def values(view, ref, field):
    return [each.value for each in view.meta_get(ref, field)]


def readable(view, ref):
    return {file.path for file in view.ls(ref) if not file.restricted}
