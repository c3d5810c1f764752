"""Objects for the tests of what other systems make of an export."""

from datetime import date

from gitrepo_packagers import export
from gitrepo_store import Grant, collect_warnings

FAR = date(2999, 1, 1)


def make(store, title="Title", files=None, *, fields=(), members=None, policies=(), release=True, **description):
    """`policies` are by path, and the object's own is under None."""
    with store.new() as edit:
        edit.meta_set("dc.title", title)
        for name, values in dict(fields).items():
            edit.meta_set(name, *values)
        if members is not None:
            edit.describe(container=True)
            edit.member_add(*members)
        for path, content in ({"a.txt": b"open"} if files is None and members is None else files or {}).items():
            edit.put(path, content)
        for path, grants in dict(policies).items():
            edit.policy_set(grants, file=path)
        if description:
            edit.describe(**description)
    if release:
        store.tag_release(edit.record.id)
    return edit.record.id


def change(store, ref, files, *, release=True):
    with store.edit(ref) as edit:
        for path, content in files.items():
            edit.put(path, content)
    if release:
        store.tag_release(ref)


def partly_closed(store, group="Staff"):
    files = {"open.txt": b"open", "staff.txt": b"SECRET staff", "later.txt": b"SECRET later", "none.txt": b"SECRET"}
    policies = {"staff.txt": [Grant(group)], "later.txt": [Grant("public", FAR)], "none.txt": []}
    return make(store, "Partly closed", files, policies=policies)


def cautions(view, ref, path, format, **options):
    """Export, and give each warning that lists objects as its code and the details of each object."""
    with collect_warnings() as warnings:
        export(view, ref, path, format=format, **options)
    return [(each.code, each.facts["details"]) for each in warnings if "details" in each.facts]
