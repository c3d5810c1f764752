"""Writing a METS package: a zip, or one XML file that holds the content as base64."""

import hashlib
from collections.abc import Iterator
from typing import BinaryIO, cast

from gitrepo_store.packaging import File, History

from ...archives.zip_writer import ZipWriter
from ..base import WriteContext
from ..common.base64_xml import write_base64
from ..common.history_document import write_document
from .package import Package
from .payload import HISTORY, last_change, lay_out
from .seal import SealedStream, sealed


def write(history: History, target: BinaryIO, context: WriteContext) -> None:
    data, locations = write_document(history), lay_out(history, "content")
    digest = hashlib.sha256(data).hexdigest()
    document = File(storage="blob", size=len(data), sha256=digest, media_type="application/json")
    if not context.embed:
        with ZipWriter(target, last_change(history)) as package:
            package.add("mets.xml", sealed(Package(history, locations, document).parts(), digest))
            package.add(HISTORY, data)
            for sha256, location in locations.items():
                package.add(location.entry, history.read(sha256), location.file.size or 0)
        return
    stream = SealedStream(target)

    def embed(sha256: str) -> Iterator[str]:
        yield "<FContent><binData>\n"
        write_base64(cast(BinaryIO, stream), [data] if sha256 == digest else history.read(sha256))
        yield "</binData></FContent>"

    for part in Package(history, locations, document, embed).parts():
        stream.write(part.encode())
    stream.seal(digest)
