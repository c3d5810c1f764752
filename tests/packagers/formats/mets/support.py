"""What the tests of our own packages share."""

import zipfile
from datetime import date
from functools import cache

from lxml import etree

from gitrepo_packagers import export
from tests.support import CORPUS, binary

NS = {
    "m": "http://www.loc.gov/METS/",
    "xlink": "http://www.w3.org/1999/xlink",
    "p": "http://www.loc.gov/premis/v3",
    "p1": "http://www.loc.gov/standards/premis",
    "dim": "http://www.dspace.org/xmlns/dspace/dim",
    "dc": "http://purl.org/dc/elements/1.1/",
    "r": "http://cosimo.stanford.edu/sdr/metsrights/",
}
FORMATS = {
    "foxml": {"format": "foxml"},
    "mets": {"format": "mets"},
    "embedded": {"format": "mets", "embed": True},
    "aip": {"format": "aip"},
    "ocfl": {"format": "ocfl"},
}
FAR = date(2999, 1, 1)
SCAN = binary(2**20 + 1000)


def make(store, title, files=(), *, members=None, release=True, id=None):
    with store.new(id=id, message=f"Make {title}") as edit:
        edit.meta_set("dc.title", title)
        for path, content in dict(files).items():
            edit.put(path, content)
        if members is not None:
            edit.describe(container=True)
            edit.member_add(*members)
    if release:
        store.tag_release(edit.record.id)
    return edit.record.id


def thesis(store):
    """Two revisions, and a draft after them."""
    object_id = make(store, "Thesis", {"text.txt": b"first text", "old.txt": b"removed later", "scans/1.bin": SCAN})
    with store.edit(object_id, message="Correct the text") as edit:
        edit.put("text.txt", b"second text", label="The text")
        edit.put("license.txt", b"Licence", bundle="LICENSE")
        edit.rm("old.txt")
        edit.meta_set("dc.date.issued", "2020")
    store.tag_release(object_id, message="Second edition")
    with store.edit(object_id, message="Unpublished message") as edit:
        edit.put("unpublished.txt", b"Unpublished content")
        edit.meta_set("dc.title", "Unpublished title")
    store.submit(object_id, message="Unpublished remark")
    return object_id


def exported(view, object_id, folder, kind):
    return export(view, object_id, folder / f"package-{kind}", **FORMATS[kind])[0].path


def entries(package):
    with zipfile.ZipFile(package) as opened:
        return {name: opened.read(name) for name in opened.namelist()}


def rezip(package, files):
    with zipfile.ZipFile(package, "w", zipfile.ZIP_DEFLATED) as opened:
        for name, data in files.items():
            opened.writestr(name, data)
    return package


def mets_of(package):
    data = entries(package)["mets.xml"] if package.read_bytes()[:2] == b"PK" else package.read_bytes()
    return etree.fromstring(data, etree.XMLParser(huge_tree=True))


def find(element, path):
    return element.xpath(path, namespaces=NS)


@cache
def official_schemas():
    """METS with the schemas of what it wraps, which it then checks too."""
    files = {
        NS["m"]: "loc/mets.xsd",
        NS["p"]: "loc/premis-v3-0.xsd",
        NS["p1"]: "loc/premis-v1-0/PREMIS-v1-0.xsd",
        "http://www.openarchives.org/OAI/2.0/oai_dc/": "oai/oai_dc.xsd",
    }
    imports = "".join(
        f'<import namespace="{namespace}" schemaLocation="{(CORPUS / "xsd" / name).as_uri()}"/>'
        for namespace, name in files.items()
    )
    return etree.XMLSchema(etree.fromstring(f'<schema xmlns="http://www.w3.org/2001/XMLSchema">{imports}</schema>'))


def assert_valid(root):
    official_schemas().assertValid(root)
    # libxml2 does not check that references lead anywhere.
    named = {name for value in find(root, "//@ADMID | //@DMDID | //@FILEID") for name in value.split()}
    assert named <= set(find(root, "//@ID"))
