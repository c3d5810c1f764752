"""Small tools that gitrepo's own packages share. They are not part of the promise to other programs."""

# ruff: noqa: F401

from typing import TYPE_CHECKING

from .lazy import lazy_exports

if TYPE_CHECKING:
    from .aside import Aside
    from .bulk_transfer import BulkTransfer, Reservation
    from .disk.durable import Syncs, atomic_file, sync_path
    from .disk.layout import BACKUP_SUMMARY, Layout, check_output, safe_name
    from .disk.locks import Locks, file_lock
    from .disk.writeback import Writeback
    from .errors import listing, own_errors, storage_error
    from .index.entries import ForIndex
    from .log import send_warnings_to, warn
    from .model.access import PUBLIC_GROUP, admits, strictest
    from .model.codec import dump, from_data, load, to_data
    from .model.days import parse_day, possible_days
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
        usual_case,
        write_fields,
    )
    from .model.files import EMPTY_FOLDER
    from .model.gates import Gates, still_open
    from .model.history import Existing, Supplies, supplied_content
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
    from .model.times import EPOCH, format_time, from_nanoseconds, now, parse_time
    from .model.xml import XML_LANG, Element, child_elements, parse_xml, serialise_xml, split_tag, text_of
    from .operations.adapting import copy_fingerprint
    from .operations.checkout import find_checkout
    from .operations.relinking import links_of
    from .operations.statements import ValueKind
    from .workers import Workers, batched, cores, spread
else:
    __getattr__ = lazy_exports(
        __name__,
        {
            "aside": "Aside",
            "bulk_transfer": "BulkTransfer Reservation",
            "disk.durable": "Syncs atomic_file sync_path",
            "disk.layout": "BACKUP_SUMMARY Layout check_output safe_name",
            "disk.locks": "Locks file_lock",
            "disk.writeback": "Writeback",
            "errors": "listing own_errors storage_error",
            "index.entries": "ForIndex",
            "log": "send_warnings_to warn",
            "model.access": "PUBLIC_GROUP admits strictest",
            "model.codec": "dump from_data load to_data",
            "model.days": "parse_day possible_days",
            "model.fields": "DC DCTERMS DIM OAI_DC SUBMITTER_FIELDS field_name language_tag read_fields "
            "simple_dc title_of usual_case write_fields",
            "model.files": "EMPTY_FOLDER",
            "model.gates": "Gates still_open",
            "model.history": "Existing Supplies supplied_content",
            "model.ids": "FEDORA_URI check_id namespace_of parse_reference sort_key",
            "model.media_types": "guess_media_type",
            "model.output": "csv_text json_text",
            "model.paths": "check_path from_bytes to_bytes",
            "model.relations": "HAS_MEMBER PARENT_PREDICATES RDF RELS n_triple parent_ids read_relations "
            "short_uri subject_uri target_id write_relations",
            "model.settings": "HandleScheme check_format parse_settings",
            "model.status": "standing statuses",
            "model.text": "decode_text marked_encoding xml_safe",
            "model.times": "EPOCH format_time from_nanoseconds now parse_time",
            "model.xml": "XML_LANG Element child_elements parse_xml serialise_xml split_tag text_of",
            "operations.adapting": "copy_fingerprint",
            "operations.checkout": "find_checkout",
            "operations.relinking": "links_of",
            "operations.statements": "ValueKind",
            "workers": "Workers batched cores spread",
        },
    )
