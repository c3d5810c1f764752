"""The names of the files in an AIP, the marks that show it to be ours, and its README.txt."""

from ..mets.payload import HISTORY

PAYLOAD = "data"
DOCUMENT = f"{PAYLOAD}/{HISTORY}"
MANIFEST = "manifest-sha256.txt"
TAG_MANIFEST = "tagmanifest-sha256.txt"
TAG_FILES = ("bagit.txt", "bag-info.txt", "README.txt", "mets.xml", MANIFEST)
# Either of these marks an AIP as ours: a label in bag-info.txt, and the start of the ID in mets.xml.
LABEL = "Gitrepo-AIP-Version"
ID_PREFIX = "gitrepo-aip_"

README = b"""\
This package holds one digital object with every version. It is a BagIt bag
(RFC 8493), written by gitrepo. To check it:  sha256sum -c manifest-sha256.txt

  data/vN/files/       the content that version N was the first to hold
  data/vN/metadata/    the same for metadata records, such as Dublin Core
  data/supplied/       content that was missing at first and found later
  data/history.json    each version's changes, the revisions and the events
  manifest-sha256.txt  the SHA-256 of every file under data
  mets.xml             the latest published revision, for DSpace

Content is stored once, under a name that is safe on any system. The true
names are in history.json.

To rebuild version N by hand, read "versions" in history.json, one a line,
from the first up to the one whose "number" is N. In each, "changes" has
"files" and "records". A name there with null was removed; any other entry
replaces what the name had before. For each name that is left, look up its
"sha256" in manifest-sha256.txt and copy that file to the name. An entry with
no "sha256" is an empty folder, or has only a "url"; a "supply" event with
that URL gives the SHA-256 of content that was found later.

This Python program does the same for the files. Run it here, with N and a
new folder as its arguments.

    import json, os, shutil, sys
    history = json.load(open("data/history.json", encoding="utf-8"))
    lines = open("manifest-sha256.txt", encoding="utf-8")
    places = dict(line.rstrip("\\n").split("  ", 1) for line in lines)
    supplied = {e["details"]["url"]: e["details"]["sha256"]
                for e in history.get("events", []) if e["type"] == "supply"}
    files = {}
    for version in history["versions"]:
        if version["number"] <= int(sys.argv[1]):
            files.update(version.get("changes", {}).get("files", {}))
    for name, file in files.items():
        path = os.path.join(sys.argv[2], name)
        if file and file["storage"] == "folder":
            os.makedirs(path, exist_ok=True)
        elif file and (digest := file.get("sha256") or supplied.get(file["url"])):
            os.makedirs(os.path.dirname(path), exist_ok=True)
            shutil.copyfile(places[digest], path)
"""
