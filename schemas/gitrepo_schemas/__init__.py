"""The XSD and JSON Schema of every document that gitrepo defines."""

from pathlib import Path

__all__ = ["schema_path"]


def schema_path(name: str) -> Path:
    """Find the file of one of gitrepo's schemas.

    Args:
        name: The schema's file name, such as "history-1.schema.json" or "version-log-1.xsd".

    Returns:
        The path of the file in the installed package.

    Raises:
        FileNotFoundError: There is no such schema.
    """
    path = Path(__file__).with_name(name)
    if path.suffix not in (".xsd", ".json") or not path.is_file():
        raise FileNotFoundError(f"There is no schema {name}.")
    return path
