import pytest

from tests.support import write_folder


@pytest.fixture
def book(store, tmp_path):
    """A released page (demo:1) in a released book (demo:2), each with a later draft, and a draft alone (demo:3).

    Only the drafts hold the word "secret".
    """
    store.create(write_folder(tmp_path / "page", {"text.txt": "one\n"}), title="Page", message="Deposit")
    with store.new(message="Bind") as edit:
        edit.describe(container=True)
        edit.meta_set("dc.title", "Book")
        edit.member_add("demo:1")
    store.tag_release("demo:2", recursive=True, message="First edition")
    store.create(title="A secret", container=True)
    with store.edit("demo:1", message="A secret change") as edit:
        edit.put("text.txt", b"secret\n")
        edit.put("secret.txt", b"")
        edit.meta_set("dc.title", "Page secret")
        edit.meta_put("secret", b"<secret/>")
        edit.relate("isMemberOf", "demo:3")
    with store.edit("demo:2", message="A secret member") as edit:
        edit.member_add("demo:3")
    return store
