"""A second reader and writer of the disk format, made of stock git and docs/reference/disk-format.md alone."""

import hashlib
import json
import os
import re
import subprocess
import zlib
from datetime import datetime
from pathlib import Path

import pytest

from tests.docs.examples import blocks
from tests.support import PROJECT

PAGE = PROJECT / "docs/reference/disk-format.md"
RESERVED, POINTER = (block.text for block in blocks(PAGE) if block.language == "text")
OBJECTS = ["demo:1", "Old.x:con", "book:1", "old:7"]
TRAILERS = {
    "version": ("Format", "Version", "Timestamp", "Author", "System"),
    "event": ("Type", "Version", "Timestamp", "Agent", "Details"),
    "revision": ("Revision", "Version", "Timestamp", "Agent", "Pids", "Floating", "Base", "Forced"),
}


def raw(name):
    return name.encode("utf-8", "surrogateescape")


def sha256(data):
    return hashlib.sha256(data).hexdigest()


def canonical(value):
    if isinstance(value, dict):
        return b"{%s}" % b",".join(canonical(key) + b":" + canonical(value[key]) for key in sorted(value))
    if isinstance(value, list):
        return b"[%s]" % b",".join(map(canonical, value))
    if not isinstance(value, str):
        return str(value).lower().encode()
    short = dict(zip('"\\\b\f\n\r\t', '"\\bfnrt', strict=True))
    text = re.sub('["\\\\\0-\x1f\udc80-\udcff]', lambda m: "\\" + short.get(m[0], f"u{ord(m[0]):04x}"), value)
    return f'"{text}"'.encode()


def repository_of(root, object_id):
    def safe(part):
        part = re.sub("[^a-z0-9_-]", lambda m: f"%{ord(m[0]):02x}", part)
        return f"%{ord(part[0]):02x}{part[1:]}" if re.fullmatch(r"con|prn|aux|nul|(com|lpt)\d", part) else part

    namespace, name = map(safe, object_id.split(":"))
    return Path(root, "objects", namespace, sha256(object_id.encode())[:3], name + ".git")


def tree_name(name):
    visible = re.sub("[\u200c-\u200f\u202a-\u202e\u206a-\u206f\ufeff]", "", name)
    data = raw(name)
    if len(data) <= 255 and "\\" not in name and not re.match(RESERVED.strip(), visible, re.I | re.A):
        return data
    plain = (at and re.fullmatch(rb"[A-Za-z0-9._~-]", data[at : at + 1]) for at in range(len(data)))
    escaped = b"".join(bytes([byte]) if keep else b"%%%02X" % byte for byte, keep in zip(data, plain, strict=True))
    return escaped if len(escaped) <= 255 else escaped[:180] + b"%~" + sha256(data)[:32].encode()


def tree_path(area, path):
    return b"/".join(map(tree_name, f"{area}/{path}{'.xml' * (area == 'metadata')}".split("/")))


def manifest_path(area, folder):
    digest = sha256(raw(folder))
    return (f"manifest/{digest[:2]}/{digest[2:32]}.jsonl" if folder else f"manifest/{area}.jsonl").encode()


def lfs_line(name):
    pattern = b"/" + re.sub(rb"([*?\[])", rb"\\\1", name)
    if re.search(rb'"|[^!-~]', pattern):
        pattern = b'"%s"' % re.sub(rb'["\\]|[^!-~]', lambda m: b"\\%03o" % ord(m[0]), pattern)
    return pattern + b" filter=lfs diff=lfs merge=lfs -text\n"


def git_id(kind, data):
    return hashlib.sha1(b"%s %d\0%s" % (kind, len(data), data)).hexdigest()


def tree_id(blobs):
    folders, entries = {}, {}
    for path, data in blobs.items():
        name, slash, rest = path.partition(b"/")
        if slash:
            folders.setdefault(name, {})[rest] = data
        else:
            entries[name] = b"100644 %s\0" % name + bytes.fromhex(git_id(b"blob", data))
    for name, below in folders.items():
        entries[name + b"/"] = b"40000 %s\0" % name + bytes.fromhex(tree_id(below))
    return git_id(b"tree", b"".join(entries[key] for key in sorted(entries)))


class Reader:
    def __init__(self, root, object_id):
        self.path = repository_of(root, object_id)
        self.refs = dict(line.split()[::-1] for line in self.git("show-ref").decode().splitlines())
        self.objects, rest = {}, self.git("cat-file", "--batch", "--batch-all-objects")
        while rest:
            header, _, rest = rest.partition(b"\n")
            oid, _, size = header.decode().split()
            self.objects[oid], rest = rest[: int(size)], rest[int(size) + 1 :]

    def git(self, *arguments):
        return subprocess.run(["git", "-C", self.path, *arguments], check=True, capture_output=True).stdout

    def chain(self, ref):
        return self.git("rev-list", "--reverse", ref).decode().split() if ref in self.refs else []

    def facts(self, oid):
        """The message and the trailers."""
        message, _, trailers = self.objects[oid].partition(b"\n\n")[2].rpartition(b"\n\n")
        pairs = (line.removeprefix(b"Gitrepo-").split(b": ", 1) for line in trailers.splitlines())
        return message, {key.decode(): json.loads(value) for key, value in pairs}

    def state(self, commit):
        """The description, policies, members, and by area and true path each entry with its content."""
        rows = (row.split(b"\t", 1) for row in self.git("ls-tree", "-rz", commit).split(b"\0")[:-1])
        blobs = {path: self.objects[facts.split()[2].decode()] for facts, path in rows}
        entries, folders = {}, [("files", ""), ("metadata", "")]
        for area, folder in folders:
            head, *lines = map(json.loads, blobs.get(manifest_path(area, folder), b'{"folders":[]}').splitlines())
            folders += [(area, os.path.join(folder, name)) for name in head["folders"]]
            for entry in lines:
                path, digest, content = os.path.join(folder, entry.pop("name")), entry.get("sha256"), None
                if entry["storage"] == "blob":
                    content = blobs[tree_path(area, path)]
                elif entry["storage"] == "lfs":
                    content = Path(self.path, "lfs/objects", digest[:2], digest[2:4], digest).read_bytes()
                assert digest == (None if content is None else sha256(content))
                entries[area, path] = entry, content
        members = [each for path in sorted(blobs) if path.startswith(b"members/") for each in json.loads(blobs[path])]
        return json.loads(blobs[b"object.json"]), json.loads(blobs.get(b"policies.json", "{}")), members, entries


def write_tree(description, policies, members, entries):
    blobs = {b".gitattributes": b"* -text -ident -filter\n", b"object.json": canonical(description) + b"\n"}
    if policies:
        blobs[b"policies.json"] = canonical(policies) + b"\n"
    chunks = [[]]
    for member in members:
        chunks[-1].append(canonical(member))
        if zlib.crc32(member["id"].encode()) % 128 == 0:
            chunks.append([])
    blobs |= {b"members/%05d.json" % n: b"[\n%s\n]\n" % b",\n".join(chunk) for n, chunk in enumerate(chunks) if chunk}
    manifests, large = {}, {}
    for (area, path), (entry, content) in entries.items():
        folder, name = os.path.split(path)
        manifests.setdefault((area, folder), (set(), {}))[1][name] = entry | {"name": name}
        while folder:
            folder, name = os.path.split(folder)
            manifests.setdefault((area, folder), (set(), {}))[0].add(name)
        place = tree_path(area, path)
        if entry["storage"] == "lfs":
            content = POINTER.replace("SHA256", entry["sha256"]).replace("SIZE", str(entry["size"])).encode()
            large.setdefault(os.path.dirname(place), []).append(os.path.basename(place))
        if content is not None:
            blobs[place] = content
    for place, names in large.items():
        blobs[place + b"/.gitattributes"] = b"".join(map(lfs_line, sorted(names)))
    for (area, folder), (folders, listed) in manifests.items():
        head = {"folder": folder, "folders": sorted(folders, key=raw)}
        lines = [head, *(listed[name] for name in sorted(listed, key=raw))]
        blobs[manifest_path(area, folder)] = b"".join(canonical(line) + b"\n" for line in lines)
    return tree_id(blobs)


def write(kind, header, message, facts):
    """The id of a commit or tag. `header` is its lines before the signatures."""
    parts = facts.get("Author", facts.get("Agent")).partition("<")[::2]
    name, address = (re.sub("[\0- <>]+", " ", part).strip(" ") or "unknown" for part in parts)
    seconds = min(max(int(datetime.fromisoformat(facts["Timestamp"]).timestamp()), 0), 2**32 - 1)
    roles = ["tagger"] if kind == "revision" else ["author", "committer"]
    lines = [*header, *(f"{role} {name} <{address}> {seconds} +0000" for role in roles)]
    trailers = (b"Gitrepo-%s: %s\n" % (key.encode(), canonical(facts[key])) for key in TRAILERS[kind] if key in facts)
    data = b"\n\n".join(["\n".join(lines).encode(), message, b"".join(trailers)])
    return git_id(b"tag" if kind == "revision" else b"commit", data)


@pytest.fixture(autouse=True)
def _needs_git(program):
    program("git")


def test_git_and_the_page_give_every_name_and_byte(varied):
    store, files = varied
    reader = Reader(store.root, "demo:1")
    entries = reader.state(reader.chain("refs/heads/main")[0])[3]
    assert {path: content for (area, path), (_, content) in entries.items() if area == "files"} == files
    assert sum(entry["storage"] == "lfs" for entry, _ in entries.values()) == 3


@pytest.mark.parametrize("object_id", OBJECTS)
def test_the_page_gives_every_git_id(varied, object_id):
    reader = Reader(varied[0].root, object_id)
    refs, versions = {}, []
    for kind, ref in (("version", "refs/heads/main"), ("event", "refs/heads/events")):
        for oid in reader.chain(ref):
            tree = write_tree(*reader.state(oid)) if kind == "version" else tree_id({})
            parent = [f"parent {refs[ref]}"] if ref in refs else []
            refs[ref] = write(kind, [f"tree {tree}", *parent], *reader.facts(oid))
            versions += [refs[ref]] if kind == "version" else []
    for oid in (oid for ref, oid in reader.refs.items() if ref.startswith("refs/tags/")):
        message, facts = reader.facts(oid)
        header = [f"object {versions[facts['Version'] - 1]}", "type commit", f"tag r{facts['Revision']}"]
        refs[f"refs/tags/r{facts['Revision']}"] = write("revision", header, message, facts)
    assert refs == reader.refs


def test_the_members_span_two_chunks(varied):
    listed = Reader(varied[0].root, "book:1").git("ls-tree", "--name-only", "main:members")
    assert listed.split() == [b"00000.json", b"00001.json"]


def test_the_ledger_adds_up_to_the_refs(varied):
    root, known, begun = varied[0].root, {}, {}
    for line in (root / "state/ledger").read_bytes().splitlines():
        entry = json.loads(line[9:])
        assert line == b"%08x %s" % (zlib.crc32(canonical(entry)), canonical(entry))
        if entry["kind"] == "begin":
            begun[entry["id"]] = entry["refs"]
        elif entry["kind"] == "done":
            known.setdefault(entry["id"], {}).update(begun.pop(entry["id"]))
    assert {name: known[name] for name in OBJECTS} == {name: Reader(root, name).refs for name in OBJECTS}


def test_packed_refs_carry_their_checksum(varied):
    head, _, rest = (repository_of(varied[0].root, "book:1") / "packed-refs").read_bytes().partition(b"\n")
    assert head == b"# pack-refs with: sorted crc32-%08x " % zlib.crc32(rest)


def test_a_mirror_lacks_lfs_content(varied, tmp_path):
    reader = Reader(varied[0].root, "demo:1")
    reader.git("clone", "--quiet", "--mirror", ".", tmp_path / "mirror")
    assert list(reader.path.glob("lfs/objects/*/*/*"))
    assert not list(tmp_path.glob("mirror/lfs/objects/*/*/*"))
