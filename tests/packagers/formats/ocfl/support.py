"""OCFL objects made by hand, and read by ocfl-py."""

import hashlib
import json

import ocfl
from ocfl.validator import Validator

from tests.support import read_folder, write_folder


def make_object(folder, ocfl_id, *states):
    """A valid object with a version for each {path: content}."""
    inventory = {"id": ocfl_id, "type": "https://ocfl.io/1.1/spec/#inventory", "digestAlgorithm": "sha512"}
    inventory |= {"manifest": {}, "versions": {}}
    write_folder(folder, {"0=ocfl_object_1.1": "ocfl_object_1.1\n"})
    for number, files in enumerate(states, 1):
        name, state = f"v{number}", {}
        for path, text in files.items():
            digest = hashlib.sha512(text.encode()).hexdigest()
            state.setdefault(digest, []).append(path)
            if digest not in inventory["manifest"]:
                inventory["manifest"][digest] = [f"{name}/content/{path}"]
                write_folder(folder, {f"{name}/content/{path}": text})
        user = {"name": "Curator", "address": "mailto:curator@example.org"}
        block = {"created": f"2020-01-{number:02}T12:00:00+01:00", "message": f"Step {number}", "user": user}
        inventory["versions"][name], inventory["head"] = block | {"state": state}, name
        write_inventory(inventory, folder, folder / name)
    return folder


def read_inventory(folder):
    return json.loads((folder / "inventory.json").read_bytes())


def write_inventory(inventory, *folders):
    data = (inventory if isinstance(inventory, str) else json.dumps(inventory)).encode()
    sidecar = f"{hashlib.sha512(data).hexdigest()} inventory.json\n"
    for folder in folders:
        write_folder(folder, {"inventory.json": data, "inventory.json.sha512": sidecar})


def validation(folder):
    """Whether ocfl-py finds it valid, and its errors and warnings."""
    validator = Validator(log_warnings=True)
    return validator.validate_object(str(folder)), str(validator)


def extracted(folder, version, target):
    ocfl.Object().extract(str(folder), version, str(target))
    return read_folder(target)
