"""Small tools that gitrepo's own packages share. They are not part of the promise to other programs."""

from typing import TYPE_CHECKING

from .lazy import lazy_exports

if TYPE_CHECKING:
    from .aside import Aside
    from .bulk_transfer import BulkTransfer, Reservation
    from .disk.durable import Syncs, atomic_file, start_writeback, sync_path
    from .disk.layout import safe_name
    from .disk.locks import file_lock
    from .errors import listing, own_errors, storage_error
    from .index.entries import ForIndex
    from .log import send_warnings_to, warn
    from .model.access import PUBLIC_GROUP, admits, strictest
    from .model.codec import dump, from_data, load, to_data
    from .model.fields import (
        DC,
        DCTERMS,
        DIM,
        OAI_DC,
        SUBMITTER_FIELDS,
        field_name,
        language_tag,
        read_fields,
        simple_dc,
        title_of,
        write_fields,
    )
    from .model.files import EMPTY_FOLDER
    from .model.gates import Gates
    from .model.history import Supplies, supplied_content
    from .model.ids import FEDORA_URI, check_id, namespace_of, parse_reference, sort_key
    from .model.media_types import guess_media_type
    from .model.output import csv_text, json_text
    from .model.paths import check_path, from_bytes, to_bytes
    from .model.relations import (
        HAS_MEMBER,
        PARENT_PREDICATES,
        RDF,
        RELS,
        n_triple,
        parent_ids,
        read_relations,
        short_uri,
        subject_uri,
        target_id,
        write_relations,
    )
    from .model.settings import HandleScheme, check_format, parse_settings
    from .model.status import standing, statuses
    from .model.text import decode_text, marked_encoding, xml_safe
    from .model.times import EPOCH, format_time, from_nanoseconds, now, parse_day, parse_time
    from .model.xml import XML_LANG, Element, child_elements, parse_xml, serialise_xml, split_tag, text_of
    from .operations.checkout import find_checkout
    from .operations.importing import Existing
    from .operations.statements import ValueKind
    from .workers import Workers, batched, cores

__all__ = [
    "DC",
    "DCTERMS",
    "DIM",
    "EMPTY_FOLDER",
    "EPOCH",
    "FEDORA_URI",
    "HAS_MEMBER",
    "OAI_DC",
    "PARENT_PREDICATES",
    "PUBLIC_GROUP",
    "RDF",
    "RELS",
    "SUBMITTER_FIELDS",
    "XML_LANG",
    "Aside",
    "BulkTransfer",
    "Element",
    "Existing",
    "ForIndex",
    "Gates",
    "HandleScheme",
    "Reservation",
    "Supplies",
    "Syncs",
    "ValueKind",
    "Workers",
    "admits",
    "atomic_file",
    "batched",
    "check_format",
    "check_id",
    "check_path",
    "child_elements",
    "cores",
    "csv_text",
    "decode_text",
    "dump",
    "field_name",
    "file_lock",
    "find_checkout",
    "format_time",
    "from_bytes",
    "from_data",
    "from_nanoseconds",
    "guess_media_type",
    "json_text",
    "language_tag",
    "lazy_exports",
    "listing",
    "load",
    "marked_encoding",
    "n_triple",
    "namespace_of",
    "now",
    "own_errors",
    "parent_ids",
    "parse_day",
    "parse_reference",
    "parse_settings",
    "parse_time",
    "parse_xml",
    "read_fields",
    "read_relations",
    "safe_name",
    "send_warnings_to",
    "serialise_xml",
    "short_uri",
    "simple_dc",
    "sort_key",
    "split_tag",
    "standing",
    "start_writeback",
    "statuses",
    "storage_error",
    "strictest",
    "subject_uri",
    "supplied_content",
    "sync_path",
    "target_id",
    "text_of",
    "title_of",
    "to_bytes",
    "to_data",
    "warn",
    "write_fields",
    "write_relations",
    "xml_safe",
]  # fmt: skip

if not TYPE_CHECKING:
    __getattr__ = lazy_exports(
        __name__, __all__,
        "disk.durable", "disk.layout", "disk.locks", "errors", "log", "model.access", "model.codec", "model.files",
        "model.gates", "model.history", "model.ids", "model.media_types", "model.output", "model.paths",
        "model.settings", "model.status", "model.text", "model.times", "model.fields", "model.relations",
        "model.xml", "aside", "workers", "index.entries", "operations.checkout", "operations.importing",
        "operations.statements", "bulk_transfer",
    )  # fmt: skip
