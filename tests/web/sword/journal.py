"""Deposits as a journal platform and a router make them, with the client `sword2`. It runs in its own environment."""

import json
import sys

import sword2

url, token, package, cache = sys.argv[1:]
METS = "http://purl.org/net/sword/package/METSDSpaceSIP"

connection = sword2.Connection(url, user_name="ada", user_pass=token, http_impl=sword2.http_layer.HttpLib2Layer(cache))
connection.get_service_document()
assert connection.sd.valid
((_, collections),) = connection.workspaces
told = {"collections": [each.title for each in collections], "packagings": collections[0].acceptPackaging}


def state(receipt):
    statement = connection.get_atom_sword_statement(receipt.atom_statement_iri)
    return statement.states[0][0].rpartition(":")[2], [each.uri.rpartition("/")[2] for each in statement.resources]


with open(package, "rb") as stream:
    zipped = {"payload": stream.read(), "mimetype": "application/zip", "filename": "sip.zip", "packaging": METS}

journal = connection.create(col_iri=collections[0].href, in_progress=False, **zipped)
told["journal"] = journal.code, journal.valid, journal.title, state(journal)

entry = sword2.Entry(title="Routed", id="urn:example:1", dcterms_abstract="About ice", dcterms_creator="Lovelace, Ada")
routed = connection.create(col_iri=collections[0].href, metadata_entry=entry, in_progress=True)
told["entry"] = connection.get_deposit_receipt(routed.edit).metadata["dcterms_abstract"], state(routed)
connection.add_file_to_resource(routed.edit_media, b"first", "caf\u00e9 1.txt", "text/plain")
told["added"] = state(routed)
told["replaced"] = connection.update_files_for_resource(dr=routed, **zipped).code, state(routed)
connection.update_metadata_for_resource(sword2.Entry(title="Renamed"), dr=routed, in_progress=True)
told["completed"] = connection.complete_deposit(dr=routed).title, state(routed)
print(json.dumps(told))
