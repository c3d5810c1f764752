"""METS for a harvester: one revision, with no history, whose files lie at URLs."""

import re
from collections.abc import Callable, Iterator

from lxml import etree

from gitrepo_store.model.xml import Element
from gitrepo_store.packaging import File, History

from . import premis
from .described_version import DescribedVersion
from .markup import ROOT_ATTRIBUTES, attributes, dim, section
from .sections import dublin_core, file_div, file_start, folders, header, identity, member_map, url_location


def revision_element(history: History, url_of: Callable[[str], str]) -> Element:
    """The `mets` element for the latest revision of a public history. `url_of` gives a file's URL from its path."""
    return etree.fromstring("".join(_parts(DescribedVersion(history, history.revisions[-1].version), url_of)))


def _parts(described: DescribedVersion, url_of: Callable[[str], str]) -> Iterator[str]:
    # IDs must be unique in a response that lists many objects.
    own = "_" + re.sub("[^A-Za-z0-9]", lambda match: f"_{ord(match[0]):02X}", described.id)
    reachable = (path for path, file in described.files.items() if file.has_content or file.storage == "external")
    numbers = {path: number for number, path in enumerate(reachable, 1)}

    def item(path: str, file: File) -> str:
        return file_div("Item", path.rpartition("/")[2], f"{own}-file-{numbers[path]}" if path in numbers else None)

    yield f"<mets {ROOT_ATTRIBUTES} {premis.NAMESPACE}{identity(described)}>\n{header(described)}"
    descriptions = [f"{own}-dc"]
    yield section("dmdSec", descriptions[0], "DC", dublin_core(described))
    if "DIM" in described.records:
        descriptions.append(f"{own}-dim")
        yield section("dmdSec", descriptions[1], "DIM", dim(described.fields), other=True)
    bundles: dict[str, list[str]] = {}
    for path, number in numbers.items():
        file = described.files[path]
        about = f"{own}-about-{number}" if file.has_content else None
        if about:
            facts = premis.file_section(f"{own}-premis-{number}", path, file, described.format_of(file))
            yield f'<amdSec ID="{about}">\n{facts}</amdSec>\n'
        location = url_location(url_of(path) if file.has_content else file.url or "")
        listed = f"{file_start(f'{own}-file-{number}', file, about)}{location}</file>\n"
        bundles.setdefault(file.bundle or "original", []).append(listed)
    if bundles:
        groups = (
            f"<fileGrp{attributes({'USE': use})}>\n{''.join(files)}</fileGrp>\n" for use, files in bundles.items()
        )
        yield f"<fileSec>\n{''.join(groups)}</fileSec>\n"
    top = {"LABEL": described.id, "DMDID": " ".join(descriptions)}
    yield f'<structMap TYPE="physical">\n<div TYPE="Directory"{attributes(top)}>\n'
    yield from folders(described.files, item)
    yield "</div>\n</structMap>\n"
    yield from member_map(described)
    yield "</mets>"
