"""Fedora's METS extension."""

import hashlib

import pytest
from lxml import etree

from gitrepo_packagers import import_
from tests.packagers.formats.foxml.support import (
    PID,
    bring,
    check_schemas,
    datastream_versions,
    day,
    outline,
    parse,
    round_trip,
)
from tests.support import cat

ARCHIVE = f"""<mets xmlns="http://www.loc.gov/METS/" EXT_VERSION="1.1" OBJID="{PID}" LABEL="A label">
<metsHdr CREATEDATE="{day(1)}" RECORDSTATUS="I"><agent ROLE="IPOWNER"><name>owner</name></agent></metsHdr>
<amdSec ID="AUDIT"><digiprovMD ID="AUDIT.0"><mdWrap><xmlData>
<auditTrail xmlns="info:fedora/fedora-system:def/audit#"><record ID="AUDREC1"><action>modify</action>
<componentID>DS</componentID><responsibility>editor</responsibility><date>{day(2)}</date></record></auditTrail>
</xmlData></mdWrap></digiprovMD></amdSec>
<fileSec><fileGrp ID="DATASTREAMS"><fileGrp ID="DS" STATUS="A">
<file ID="DS.1" CREATED="{day(2)}" OWNERID="M" CHECKSUMTYPE="MD5" CHECKSUM="{hashlib.md5(b"two").hexdigest()}">
<FContent>
  dHdv
</FContent></file>
<file ID="DS.0" CREATED="{day(1)}" OWNERID="M"><FContent>b25l</FContent></file>
</fileGrp></fileGrp></fileSec></mets>"""


def test_an_archive_export(store):
    bring(store, ARCHIVE)
    assert [cat(store, f"{PID}:{number}", "DS") for number in (1, 2)] == [b"one", b"two"]
    details = store.show(PID)
    assert (details.label, details.owner, details.state, details.author) == ("A label", "owner", "inactive", "editor")


def test_a_wrong_checksum_refuses(store):
    assert "'DS.1' does not match" in bring(store, ARCHIVE.replace("dHdv", "dHdw"))[0].reason


@pytest.mark.parametrize("sample", ["demo_vers1001.xml", "mets_checksum_test_998.xml", "mets-ingest-example.xml"])
def test_real_samples(corpus, store, empty_store, sample):
    path = corpus / "samples/foxml/mets-ext" / sample
    source = parse(path)
    [result] = import_(store, path, allow_missing=True).objects
    assert result.id == source.get("OBJID")
    for data in source.iter("{*}xmlData"):
        name = data.getparent().getparent().getparent().get("ID")
        assert outline(etree.fromstring(b"".join(store.meta_cat(result.id, name)))) == outline(data.find("*"))
    exported = round_trip(store, result.id, empty_store)
    check_schemas(exported, corpus)
    written = {each.id: each for each in datastream_versions(exported)}
    for file in source.iter("{*}file"):
        [href] = file.xpath("*/@*[local-name()='href']")
        out = written[file.get("ID")]
        assert (out.group, out.content) == (file.get("OWNERID"), href)
        assert out.element.getparent().get("VERSIONABLE") == file.getparent().get("VERSIONABLE", "true")
    assert len(exported.findall(".//{*}behaviorSec")) == len(source.findall("{*}behaviorSec"))
    assert import_(store, path, allow_missing=True).objects[0].outcome == "unchanged"
