from gitrepo_store import GoneError
from gitrepo_store.model.codec import to_data

from .. import options as o
from ..invocation import Invocation
from ..output.text import tombstone_line, version_line
from ..registry import command


@command("resolve", "hdl:123456789/1.2", "https://hdl.handle.net/123456789/1", "demo:1@2024-05-01", public=True)
def resolve(invocation: Invocation, ref: o.Ref) -> None:
    """Say which version an id, handle or DOI means. A withdrawn or purged object gives its tombstone."""
    try:
        invocation.print(invocation.view.resolve(ref), version_line)
    except GoneError as error:
        tombstone = error.tombstone
        record = dict.fromkeys(("version", "commit", "revision", "pid")) | {"message": tombstone.reason}
        invocation.print(to_data(tombstone, defaults=True) | record, lambda _: tombstone_line(tombstone))
