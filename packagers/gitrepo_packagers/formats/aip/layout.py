"""The names of the files in an AIP, the marks that show it to be ours, and its README.txt."""

from ..mets.payload import HISTORY

PAYLOAD = "data"
DOCUMENT = f"{PAYLOAD}/{HISTORY}"
FORMATS = "premis.xml"
MANIFEST = "manifest-sha256.txt"
TAG_MANIFEST = "tagmanifest-sha256.txt"
TAG_FILES = ("bagit.txt", "bag-info.txt", "README.txt", "mets.xml", MANIFEST)
# Either of these marks an AIP as ours: a label in bag-info.txt, and the start of the ID in mets.xml.
LABEL = "Gitrepo-AIP-Version"
ID_PREFIX = "gitrepo-aip_"
SUFFIX = ".aip.zip"

_PROGRAM = b"""\
This Python program does the same for the files, and checks each against its
SHA-256. Run it in the folder of the unpacked NAME.aip.zip, with N and a new
folder as its arguments. If NAME.*.supplement.zip files lie beside that zip,
they hold later versions: unpack each into a folder of its own, and add those
folders as further arguments.

    import hashlib, json, os, sys
    number, target, *more = sys.argv[1:]
    def text(folder, name):
        return open(os.path.join(folder, name), encoding="utf-8")
    waiting = [(json.load(text(f, "data/history.json")), f)
               for f in [".", *more]]
    refs, newest, files, places, supplied = None, 0, {}, {}, {}
    while found := [each for each in waiting if each[0].get("follows") == refs]:
        history, folder = found[0]
        refs = history.get("refs", {})
        for line in text(folder, "manifest-sha256.txt"):
            digest, name = line.rstrip("\\n").split("  ", 1)
            places[digest] = os.path.join(folder, name)
        for event in history.get("events", []):
            if event["type"] == "supply":
                supplied[event["details"]["url"]] = event["details"]["sha256"]
        for version in history.get("versions", []):
            newest = version["number"]
            if newest <= int(number):
                files.update(version.get("changes", {}).get("files", {}))
    if int(number) > newest:
        sys.exit(f"These packages end at version {newest}.")
    def copy(digest, path):
        actual = hashlib.sha256()
        with open(places[digest], "rb") as source, open(path, "wb") as out:
            while chunk := source.read(2**20):
                actual.update(chunk)
                out.write(chunk)
        return actual.hexdigest() == digest
    damaged = []
    for folder in [".", *more]:
        path = os.path.join(folder, "data/history.json")
        digest = hashlib.sha256(open(path, "rb").read()).hexdigest()
        if digest not in text(folder, "manifest-sha256.txt").read():
            damaged.append(path)
    for name, file in files.items():
        path = os.path.join(target, name)
        if file and file["storage"] == "folder":
            os.makedirs(path, exist_ok=True)
        elif file and (digest := file.get("sha256") or supplied.get(file.get("url"))):
            os.makedirs(os.path.dirname(path), exist_ok=True)
            if not copy(digest, path):
                damaged.append(name)
    if damaged:
        sys.exit(f"These do not match their SHA-256: {damaged}")
"""

README = (
    b"""\
This package holds one digital object with every version. It is a BagIt bag
(RFC 8493), written by gitrepo. To check it:  sha256sum -c manifest-sha256.txt

  data/vN/files/       the content that version N was the first to hold
  data/vN/metadata/    the same for metadata records, such as Dublin Core
  data/supplied/       content that was missing at first and found later
  data/history.json    each version's changes, the revisions and the events
  manifest-sha256.txt  the SHA-256 of every file under data
  mets.xml             the latest published revision, for DSpace
  premis.xml           the formats of the content, if they were identified

Content is stored once, under a name that is safe on any system. The true
names are in history.json.

To rebuild version N by hand, read "versions" in history.json, one a line,
from the first up to the one whose "number" is N. In each, "changes" has
"files" and "records". A name there with null was removed; any other entry
replaces what the name had before. For each name that is left, look up its
"sha256" in manifest-sha256.txt and copy that file to the name. An entry with
no "sha256" is an empty folder, was "redacted", or has only a "url"; a "supply"
event with that URL gives the SHA-256 of content that was found later.

"""
    + _PROGRAM
)

SUPPLEMENT_README = (
    b"""\
This package continues the history of one digital object. It holds only what
is newer than the archival package (NAME.aip.zip) beside which it was found,
and than the supplements with lower numbers. It is a BagIt bag (RFC 8493),
written by gitrepo. To check it:  sha256sum -c manifest-sha256.txt

It is laid out as that package is, whose README.txt says how to rebuild a
version by hand. Read the "versions" in data/history.json after those of the
packages before it, and look for content in all their manifests. "follows" in
history.json is equal to "refs" in the package just before. If no package has
those "refs", this supplement is left over from an older one: ignore it.

"""
    + _PROGRAM
)
