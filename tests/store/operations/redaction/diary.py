"""An object with personal data in a file, a record and a field."""

from tests.support import binary

NAME, RENAMED = "letters/passport-jdoe.pdf", "papers/id-jdoe.pdf"
SMALL, LARGE = b"SECRET number 4711", binary(2**20 + 1) + b"SECRET scan"
SCAN = binary(2**20 + 1, 7)
NOTES = b"<notes>Telephone 555-0199</notes>"


def make_diary(store):
    """demo:1. The file comes in version 2, is renamed in 3 and rescanned in 4. Versions 1, 2 and 4 are released."""
    with store.new(message="Deposit") as edit:
        edit.meta_set("dc.title", "Diary")
        edit.put("page.txt", b"Left camp")
        edit.put("scan.tif", SCAN)
    store.tag_release("demo:1")
    with store.edit("demo:1", message="Add passport-jdoe.pdf and notes") as edit:
        edit.put(NAME, SMALL)
        edit.meta_put("NOTES", NOTES)
        edit.meta_set("dc.contributor", "Quillfeather, Jane", "Survey office")
    store.tag_release("demo:1", message="With the help of Quillfeather, Jane")
    with store.edit("demo:1") as edit:
        edit.mv(NAME, RENAMED)
    with store.edit("demo:1") as edit:
        edit.put(RENAMED, LARGE)
    store.tag_release("demo:1")
    return store


def citations(store, object_id="demo:1"):
    """All that says when, by whom and as what each version was made and released."""
    return [(r.version, r.revision, r.pid, r.timestamp, r.released, r.author, r.status) for r in store.log(object_id)]
