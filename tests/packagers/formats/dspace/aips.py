"""AIPs with what no sample has: versions, embargoes, withdrawal and mapped items."""

from tests.packagers.formats.mets_foreign.packages import NAMESPACES, listed, wrapped, write_zip

PROFILE = "http://www.dspace.org/schema/aip/mets_aip_1_0.xsd"
READ = '<Permissions DISCOVER="true" DISPLAY="true" MODIFY="false" DELETE="false"/>'
PUBLIC = f'<Context CONTEXTCLASS="GENERAL PUBLIC">{READ}</Context>'
EMBARGO = f'<Context CONTEXTCLASS="GENERAL PUBLIC" start-date="2999-01-01">{READ}</Context>'


def group(name):
    return f'<Context CONTEXTCLASS="MANAGED GRP"><UserName USERTYPE="GROUP">{name}</UserName>{READ}</Context>'


def dim(*fields):
    """Each field is (element, qualifier, value), and perhaps further attributes."""
    xml = "".join(
        f'<field mdschema="dc" element="{element}" {qualifier and f"qualifier={qualifier!r}"} {" ".join(more)}>'
        f"{value}</field>"
        for element, qualifier, value, *more in fields
    )
    return f'<dim xmlns="http://www.dspace.org/xmlns/dspace/dim">{xml}</dim>'


def about(identifier, contexts, *facts):
    rights = f'<RightsDeclarationMD xmlns="http://cosimo.stanford.edu/sdr/metsrights/">{contexts}</RightsDeclarationMD>'
    sections = wrapped("rightsMD", f"r{identifier}", "METSRIGHTS", rights)
    sections += wrapped("sourceMD", f"s{identifier}", "AIP-TECHMD", dim(*facts))
    return f'<amdSec ID="{identifier}">{sections}</amdSec>'


def aip(
    folder, handle, kind="ITEM", *, files=(), parents=(), children=(), rights=PUBLIC, withdrawn=False, fields=(),
    day="2020-01-01", entries=None,
):  # fmt: skip
    """Each file is (name, content), and perhaps its rights and its bundle. `entries` replace those of the zip."""
    facts = [("relation", "isReferencedBy" if at else "isPartOf", f"hdl:{p}") for at, p in enumerate(parents)]
    facts += [("rights", "accessRights", "WITHDRAWN")] * withdrawn
    sections = wrapped("dmdSec", "d", "DIM", dim(("title", "", f"Title of {handle}"), *fields))
    sections += about("a", rights, *facts)
    groups, content = "", {}
    for at, (name, data, *more) in enumerate(files):
        file_rights, bundle = (*more, *(PUBLIC, "ORIGINAL")[len(more) :])
        sections += about(f"a{at}", file_rights, ("title", "", name))
        file = listed(f"bitstream_{at}", data, f'ADMID="a{at}"', f"f{at}")
        groups += f'<fileGrp USE="{bundle}">{file}</fileGrp>'
        content[f"bitstream_{at}"] = data
    below = "".join(f'<div TYPE="DSpace {k}"><mptr LOCTYPE="HANDLE" xlink:href="{h}"/></div>' for h, k in children)
    header = f'<metsHdr LASTMODDATE="{day}T00:00:00"/>' if kind == "ITEM" else ""
    document = (
        f'<mets {NAMESPACES} OBJID="hdl:{handle}" TYPE="DSpace {kind}" PROFILE="{PROFILE}">{header}{sections}'
        f'<fileSec>{groups}</fileSec><structMap><div DMDID="d" ADMID="a">{below}</div></structMap></mets>'
    )
    entries = {"mets.xml": document, **content, **(entries or {})}
    path = folder / f"{kind}@{handle.replace('/', '-')}.zip"
    return write_zip(path, {name: data for name, data in entries.items() if data is not None})
