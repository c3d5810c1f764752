import dataclasses
import json

import jsonschema
import pytest

from gitrepo_packagers.formats.common.history_document import write_document
from gitrepo_schemas import schema_path
from gitrepo_store import Event, Grant
from gitrepo_store.packaging import Changes, Description, File, FilePolicy, Member, Revision, Splice, Version
from tests.packagers.formats.mets.support import thesis

SCHEMA = json.loads(schema_path("history-1.schema.json").read_text())
VALIDATOR = jsonschema.Draft202012Validator(SCHEMA)


def test_the_schema_is_a_schema():
    jsonschema.Draft202012Validator.check_schema(SCHEMA)


@pytest.mark.parametrize(
    "kind", [Version, Changes, Description, File, Grant, FilePolicy, Splice, Member, Revision, Event]
)
def test_the_schema_has_exactly_the_fields_of_the_model(kind):
    definition = SCHEMA["$defs"][kind.__name__[0].lower() + kind.__name__[1:]]
    fields = dataclasses.fields(kind)
    assert set(definition["properties"]) == {field.name for field in fields}
    required = {field.name for field in fields if field.default is field.default_factory is dataclasses.MISSING}
    assert set(definition.get("required", ())) == required


@pytest.mark.parametrize(
    "spoil",
    [
        lambda document: document.update(refs={}),
        lambda document: document.update(public=True),
        lambda document: document.update(versions=[]),
        lambda document: document["versions"][0].update(timestamp="2020-01-01"),
        lambda document: document["versions"][0]["changes"]["files"]["text.txt"].pop("sha256"),
        lambda document: document["revisions"][0].update(unknown=1),
    ],
)
def test_whole_and_public_documents_are_valid_and_spoilt_ones_are_not(store, spoil):
    object_id = thesis(store)
    VALIDATOR.validate(json.loads(write_document(store.view().history(object_id))))
    VALIDATOR.validate(document := json.loads(write_document(store.history(object_id))))
    spoil(document)
    assert not VALIDATOR.is_valid(document)
