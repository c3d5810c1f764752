"""Who may read a bag, by what its tag files say."""

from gitrepo_store import InputError
from gitrepo_store.packaging import Policy

from ..base import ReadContext
from ..common.rights import may_restrict
from .tags import Tags, decode, read_tags
from .validation import PAYLOAD, Bag


def tagged_policy(bag: Bag, context: ReadContext) -> Policy:
    """BagIt has no tag for access, but profiles such as APTrust's add one, perhaps in a tag file of their own."""
    names = (name for name in bag.files if name.lower().endswith("-info.txt") and not name.startswith(PAYLOAD))
    for label, value in (*bag.info, *(tag for name in names if name != bag.info_name for tag in _tags(bag, name))):
        if may_restrict(label, value):
            context.warn(f"It arrives closed to all, since the bag says {f'{label}: {value}'!r:.200}.")
            return ()
    return None


def _tags(bag: Bag, name: str) -> Tags:
    """BagIt does not govern such a file, so one bad line or byte must not hide the others."""
    data = bag.read(name)
    try:
        text = decode(data, name, bag.declaration.encoding)
    except InputError:
        text = data.decode("latin-1")
    try:
        return read_tags(text, name)
    except InputError:
        return [(label, value) for label, _, value in (line.partition(":") for line in text.splitlines())]
