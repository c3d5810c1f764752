"""FOXML written and read without the product: small documents for tests, and a judge of exports."""

import base64
import hashlib
import re
from datetime import UTC, datetime
from functools import cache
from pathlib import Path
from typing import NamedTuple

from lxml import etree

from gitrepo_packagers import export, import_
from tests.support import git_refs, schema

NS = "info:fedora/fedora-system:def/foxml#"
F = f"{{{NS}}}"
MODEL = "info:fedora/fedora-system:def/model#"
RDF = "http://www.w3.org/1999/02/22-rdf-syntax-ns#"
RELS = "info:fedora/fedora-system:def/relations-external#"
PID = "test:1"


def day(number):
    return f"2020-01-{number:02}T00:00:00.000Z"


def document(*parts, pid=PID, **properties):
    """An object of `parts`, with properties of the model namespace."""
    stated = "".join(f'<f:property NAME="{MODEL}{name}" VALUE="{value}"/>' for name, value in properties.items())
    named = f' PID="{pid}"' if pid else ""
    head = f'<f:digitalObject xmlns:f="{NS}" VERSION="1.1"{named}><f:objectProperties>{stated}</f:objectProperties>'
    return f"{head}{''.join(parts)}</f:digitalObject>"


def datastream(name, *versions, group="M", state="A"):
    numbered = "".join(each.replace("{id}", f"{name}.{number}") for number, each in enumerate(versions))
    return f'<f:datastream ID="{name}" CONTROL_GROUP="{group}" STATE="{state}">{numbered}</f:datastream>'


def version(content, on=1, attributes="", digest=""):
    """Bytes become base64, text that begins with `<` inline XML, and other text a location."""
    if isinstance(content, bytes):
        body = f"<f:binaryContent>{base64.encodebytes(content).decode()}</f:binaryContent>"
    elif content.startswith("<"):
        body = f"<f:xmlContent>{content}</f:xmlContent>"
    else:
        body = f'<f:contentLocation TYPE="INTERNAL_ID" REF="{content}"/>'
    created = f'CREATED="{day(on) if isinstance(on, int) else on}"' if on else ""
    digest = digest and f"<f:contentDigest {digest}/>"
    return (
        f'<f:datastreamVersion ID="{{id}}" MIMETYPE="a/b" {created} {attributes}>{digest}{body}</f:datastreamVersion>'
    )


def rels(*statements, pid=PID, on=1):
    rdf = f'<r:RDF xmlns:r="{RDF}" xmlns="{RELS}"><r:Description r:about="info:fedora/{pid}">'
    return datastream("RELS-EXT", version(f"{rdf}{''.join(statements)}</r:Description></r:RDF>", on), group="X")


def link(name, pid):
    return f'<{name} r:resource="info:fedora/{pid}"/>'


def audit(*records):
    """Each record is a day, a component, an agent and a justification."""
    lines = "".join(
        f'<record ID="AUDREC{number}"><process type="API-M"/><action>modify</action><componentID>{name}</componentID>'
        f"<responsibility>{agent}</responsibility><date>{day(on)}</date><justification>{why}</justification></record>"
        for number, (on, name, agent, why) in enumerate(records, 1)
    )
    trail = f'<auditTrail xmlns="info:fedora/fedora-system:def/audit#">{lines}</auditTrail>'
    return datastream("AUDIT", version(trail), group="X")


def bring(store, content, **options):
    """Import one document, and give its result and the warnings."""
    path = store.root.parent / "source.xml"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    report = import_(store, path, jobs=1, **options)
    [result] = report.objects
    return result, report.warnings


def moment(text):
    parsed = datetime.fromisoformat(text)
    return parsed if parsed.tzinfo else parsed.replace(tzinfo=UTC)


class Seen(NamedTuple):
    """One datastream version. `content` is a SHA-256, the outline of inline XML, or a location."""

    datastream: str
    id: str
    group: str
    state: str
    created: datetime | None
    kind: str
    content: object
    element: object


def outline(element):
    return [(e.tag, dict(e.attrib), "".join(e.xpath("text()"))) for e in element.iter(etree.Element)]


def parse(path):
    return etree.fromstring(Path(path).read_bytes(), etree.XMLParser(huge_tree=True))


def datastream_versions(root):
    found = []
    for element in root.iterfind(f"{F}datastream/{F}datastreamVersion"):
        parent, body = element.getparent(), element.findall("*")[-1]
        kind = body.tag.removeprefix(F)
        if kind == "binaryContent":
            content = hashlib.sha256(base64.b64decode(body.text or "")).hexdigest()
        else:
            content = outline(body.find("*")) if kind == "xmlContent" else body.get("REF").strip()
        created = element.get("CREATED") and moment(element.get("CREATED"))
        facts = (parent.get("ID"), element.get("ID"), parent.get("CONTROL_GROUP"), parent.get("STATE", "A"))
        found.append(Seen(*facts, created, kind, content, element))
    return found


def newest(versions, name):
    """What Fedora serves: the latest, and of several the first."""
    return max((each for each in versions if each.datastream == name), key=lambda each: each.created)


@cache
def version_history_schema(corpus):
    folder = corpus / "xsd/escidoc/0.3"

    class Local(etree.Resolver):
        def resolve(self, url, public_id, context):
            return self.resolve_filename(str(folder / url.rpartition("/")[2]), context)

    parser = etree.XMLParser(no_network=True)
    parser.resolvers.add(Local())
    return etree.XMLSchema(etree.parse(str(folder / "version-history.xsd"), parser))


def check_schemas(root, corpus):
    schema(corpus / "xsd/fedora/foxml1-1.xsd").assertValid(root)
    versions = datastream_versions(root)
    history = newest(versions, "version-history").element.find(f"{F}xmlContent/*")
    version_history_schema(corpus).assertValid(etree.fromstring(etree.tostring(history)))
    numbers = [int(each.text) for each in history.iterfind("{*}version/{*}version-number")]
    assert numbers == sorted(numbers, reverse=True)


def check_ingest_rules(root):
    versions = datastream_versions(root)
    assert {"DC", "RELS-EXT", "AUDIT"} <= {each.datastream for each in versions}
    assert sum(each.datastream == "AUDIT" for each in versions) == 1
    names = [each.get("NAME") for each in root.iter(f"{F}property")]
    assert len(set(names)) == len(names)
    labels = [*root.xpath("*/*/@LABEL"), *root.xpath(f"*/*[@NAME='{MODEL}label']/@VALUE")]
    assert all(len(each.encode("utf-16-le")) <= 510 for each in labels)
    for each in versions:
        assert re.fullmatch(r"\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d\.\d{3}Z", each.element.get("CREATED"))
        assert each.kind in {"X": "xmlContent", "M": "binaryContent contentLocation"}.get(each.group, "contentLocation")
        if each.kind == "contentLocation":
            assert re.match("https?://|ftp://" + ("" if each.group == "R" else "|file:"), each.content)
        elif each.kind == "binaryContent":
            digest, text = each.element.find(f"{F}contentDigest"), each.element.findtext(f"{F}binaryContent")
            assert text
            algorithm = digest.get("TYPE").replace("-", "").lower()
            assert hashlib.new(algorithm, base64.b64decode(text)).hexdigest() == digest.get("DIGEST")
    for record in newest(versions, "AUDIT").element.iter("{*}record"):
        assert all(record.findtext("{*}" + name) for name in ("action", "responsibility", "date"))
    if (relations := newest(versions, "RELS-EXT")).kind == "xmlContent":
        [description] = relations.element.findall(f"{F}xmlContent/{{{RDF}}}RDF/*")
        assert description.get(f"{{{RDF}}}about") == f"info:fedora/{root.get('PID')}"
        for statement in description.findall("*"):
            assert not statement.tag.startswith(("{http://purl.org/dc/elements", "{info:fedora/fedora-system:def/view"))
            assert statement.find("*") is None


def round_trip(store, ref, other):
    """Export, judge the rules, import into `other`, and give the export's root."""
    path = store.root.parent / "export.xml"
    export(store, ref, path, format="foxml")
    [result] = import_(other, path, jobs=1).objects
    assert (result.outcome, result.reason) == ("created", None)
    assert git_refs(other, ref) == git_refs(store, ref)
    check_ingest_rules(root := parse(path))
    return root
