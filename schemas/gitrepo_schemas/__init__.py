"""The XSD and JSON Schema of every document that gitrepo defines."""

from pathlib import Path

__all__ = ["schema_path"]


def schema_path(name: str) -> Path:
    """The file of a schema, such as `history-1.schema.json`."""
    path = Path(__file__).with_name(name)
    if path.suffix not in (".xsd", ".json") or not path.is_file():
        raise FileNotFoundError(f"There is no schema {name}.")
    return path
