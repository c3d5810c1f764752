"""What a redaction erases, what it leaves, and what readers get."""

import io
import re
import subprocess
from datetime import date

import pytest

from gitrepo_packagers import export, import_
from gitrepo_store import ConflictError, DamageError, GoneError, InputError, NotFoundError, StateError
from tests.packagers.formats.test_round_trip import carry_everywhere
from tests.packagers.histories import MODS
from tests.store.operations.redaction.diary import LARGE, NAME, RENAMED, SCAN, SMALL, citations
from tests.support import AUTHOR, AWKWARD_NAMES, cat, flip, git, git_refs, read_folder
from tests.traces import traces
from tests.web.site import JSON, serving


def check_sound(store):
    assert store.verify(jobs=1).faults == ()
    checked = subprocess.run(["git", "-C", store.path("demo:1"), "fsck", "--strict"], capture_output=True, text=True)
    assert (checked.returncode, checked.stdout) == (0, "")


@pytest.mark.parametrize("name", [NAME, RENAMED])
def test_every_content_goes_under_every_name_and_all_else_stays(diary, name, tmp_path):
    cited, refs = citations(diary), git_refs(diary, "demo:1")
    diary.report().formats(), diary.compact("demo:1")
    assert traces(diary.root, "SECRET number") and traces(diary.root, "SECRET scan")
    result = diary.redact("demo:1", name, message="Personal data")
    assert (result.paths, result.versions, result.revisions) == ((NAME, RENAMED), (2, 3, 4), (2, 3))
    assert (result.contents, result.bytes) == (2, len(SMALL + LARGE))
    assert traces(diary.root, "SECRET") == []
    assert citations(diary) == cited
    assert git_refs(diary, "demo:1")["refs/tags/r1"] == refs["refs/tags/r1"], "what never held it keeps its git id"
    for pid in ("hdl:12345/1.1", "hdl:12345/1.2", "hdl:12345/1.3", "hdl:12345/1"):
        assert (cat(diary.view(), pid, "page.txt"), cat(diary.view(), pid, "scan.tif")) == (b"Left camp", SCAN)
    check_sound(diary)
    git("clone", "--quiet", diary.path("demo:1"), tmp_path / "clone")
    assert sorted(read_folder(tmp_path / "clone/files")) == [".gitattributes", "page.txt", "scan.tif"]


def test_an_event_says_who_when_and_why_and_ties_the_old_git_ids_to_the_new(diary):
    def ids():
        return git("-C", diary.path("demo:1"), "rev-parse", "main~2", "main", "r3").split()

    old, result = ids(), diary.redact("demo:1", NAME, message="Personal data")
    event = diary.events("demo:1")[0]
    assert (event.type, event.agent, event.timestamp, event.message) == (
        "redact", AUTHOR, result.timestamp, "Personal data"
    )  # fmt: skip
    ties = [event.details[name].split() for name in ("version 2", "version 4", "revision 3")]
    assert ties == [list(pair) for pair in zip(old, ids(), strict=True)]
    assert [result.git_ids[each] for each in old] == ids()


def test_packages_round_trip_with_the_new_git_ids(diary, tmp_path):
    diary.redact("demo:1", NAME, hide_name=True, message="Personal data")
    diary.redact("demo:1", record="NOTES", message="Personal data")
    carry_everywhere(diary, ["demo:1"], tmp_path)
    assert traces(tmp_path, "SECRET", "jdoe", "555-0199") == []


@pytest.mark.parametrize("kind", ["bag", "saf", "sword"])
def test_a_package_of_one_version_has_the_other_files(diary, empty_store, tmp_path, kind):
    diary.redact("demo:1", NAME, message="Personal data")
    export(diary, "demo:1", package := tmp_path / "package", format=kind)
    assert import_(empty_store, package, jobs=1).counts() == {"created": 1}
    assert {file.path for file in empty_store.ls("demo:1") if file.sha256} - {"NOTES.xml"} == {"page.txt", "scan.tif"}


def test_readers_get_a_tombstone_whatever_the_files_policy_was(diary, gitrepo):
    with diary.edit("demo:1") as edit:
        edit.embargo_set(date(2999, 1, 1), file=RENAMED)
    diary.redact("demo:1", NAME, message="Personal <data>")
    for view, agent in ((diary, AUTHOR), (diary.view(), None)):
        with pytest.raises(GoneError) as gone:
            cat(view, "hdl:12345/1.2", NAME)
        stone = gone.value.tombstone
        assert (stone.status, stone.path, stone.reason, stone.agent) == ("redacted", NAME, "Personal <data>", agent)
    assert "was redacted on" in gitrepo("cat", "demo:1", RENAMED, code=GoneError.exit_code).err
    listed = next(each for each in gitrepo.json("ls", "demo:1", "--public") if each["path"] == RENAMED)
    assert (listed["storage"], listed["size"], listed["sha256"]) == ("redacted", None, None)


def test_the_site_answers_410_at_once(diary):
    with serving(diary) as client:
        assert client.get(f"/demo:1:r2/files/{NAME}").content == SMALL
        diary.redact("demo:1", NAME, message="Personal <data>")
        diary.redact("demo:1", record="NOTES", message="A telephone number")
        gone = client.get(f"/demo:1:r2/files/{NAME}", headers={"Accept": "text/html"})
        assert gone.status_code == 410 and "Personal &lt;data&gt;" in gone.text and AUTHOR[:11] not in gone.text
        assert client.get(f"/demo:1/files/{RENAMED}", headers=JSON).status_code == 410
        assert client.get("/demo:1/metadata/NOTES").status_code == 410
        assert "Redacted" in client.get("/demo:1:r2", headers={"Accept": "text/html"}).text
        assert client.get("/demo:1:r2/files/page.txt").content == b"Left camp"


def test_hide_name_takes_the_name_from_paths_messages_relations_and_policies(diary):
    with diary.edit("demo:1") as edit:
        edit.relate("scanner", "flatbed", file=RENAMED)
        edit.policy_set([], file=RENAMED)
        edit.meta_set("dc.description", "See id-jdoe.pdf.")
    diary.report().access(), diary.identify(jobs=1)
    result = diary.redact("demo:1", NAME, hide_name=True, message="passport-jdoe.pdf is personal")
    assert traces(diary.root, "jdoe", "letters/", "papers/") == []
    assert diary.show("demo:1:2").message == "Add [redacted] and notes"
    assert [file.path for file in diary.ls("demo:1")] == ["page.txt", result.hidden[RENAMED], "scan.tif"]
    check_sound(diary)


def test_hide_name_spares_other_files_that_are_called_alike(store):
    with store.new(message="Add a/list.txt, b/list.txt and a/list.txt.bak") as edit:
        edit.meta_set("dc.title", "A list")
        edit.put("a/list.txt", b"SECRET"), edit.put("b/list.txt", b"b"), edit.put("a/list.txt.bak", b"c")
    result = store.redact("demo:1", "a/list.txt", hide_name=True, message="why")
    assert store.show("demo:1").message == "Add [redacted], b/list.txt and a/list.txt.bak"
    assert result.remains == ("the file a/list.txt.bak, which may repeat the content",)


@pytest.mark.parametrize(
    "spelling",
    ["Doe+r%C3%A9sum%C3%A9%5B1%5D.pdf", "Doe%20r%c3%a9sum%c3%a9%5b1%5d.pdf", "DOE\nRE\u0301SUME\u0301[1].PDF"],
)
def test_a_hidden_name_goes_however_a_record_spells_it(store, spelling):
    with store.new() as edit:
        edit.put("Doe r\u00e9sum\u00e9[1].pdf", b"SECRET")
        edit.meta_put("NOTES", f"<url>http://old.example.org/bitstream/{spelling}?n=1</url>".encode())
    result = store.redact("demo:1", "Doe r\u00e9sum\u00e9[1].pdf", hide_name=True, message="why")
    assert (result.contents, result.records, result.reworded, result.remains) == (1, (), ("the record NOTES",), ())
    assert b"bitstream/[redacted]?n=1" in b"".join(store.meta_cat("demo:1", "NOTES"))


def test_words_that_are_not_erased_are_listed_however_they_are_spelt(store):
    with store.new(message="From doe_jane") as edit:
        edit.meta_set("dc.creator", "Doe, Jane", "Doe, Janet")
        edit.meta_set("dc.subject", "Letter by DOE, JANE")
        edit.put("Doe, Jane.txt", b"x")
        edit.put("descMetadata", MODS.replace(b"T<", b"D\xc3\xb6e (Jane)<"), media_type="text/xml")
    with store.edit("demo:1") as edit:
        edit.meta_unset("dc.subject")
    places = ["the name, label or address of the file Doe, Jane.txt", "the file descMetadata", "the field dc.subject"]
    assert store.redact("demo:1", field="creator", value="Doe, Jane", message="why").remains == tuple(
        f"the same words in {place}, as in version 1" for place in (*places, "a message")
    )


def test_a_name_can_be_hidden_later(diary):
    diary.redact("demo:1", NAME, message="Personal data")
    diary.redact("demo:1", RENAMED, hide_name=True, message="The name too")
    assert traces(diary.root, "jdoe") == []
    check_sound(diary)


def test_every_awkward_name_can_be_redacted(store):
    with store.new() as edit:
        for number, name in enumerate(AWKWARD_NAMES):
            edit.put(name, b"SECRET %d" % number)
    for number, name in enumerate(AWKWARD_NAMES):
        assert store.redact("demo:1", name, hide_name=number % 2 == 0, message="why").paths == (name,)
    assert traces(store.root, "SECRET") == []
    check_sound(store)


def test_a_record_goes_from_every_version(diary):
    cited = citations(diary)
    assert diary.redact("demo:1", record="NOTES", message="why").records == ("NOTES",)
    assert traces(diary.root, "555-0199") == [] and citations(diary) == cited
    with pytest.raises(GoneError):
        b"".join(diary.meta_cat("demo:1:r2", "NOTES"))
    with diary.edit("demo:1") as edit:
        edit.put("later.txt", b"work goes on")
    assert diary.tag_release("demo:1")[0].pid == "hdl:12345/1.4"


def test_a_value_goes_from_fields_notes_and_the_search_index(diary):
    cited = citations(diary)
    assert [each.id for each in diary.view().search("quillfeather")] == ["demo:1"]
    result = diary.redact("demo:1", field="contributor", value=" Quillfeather,  Jane", message="At her request")
    assert traces(diary.root, "Quillfeather", "quillfeather") == [] and result.remains == ()
    assert [each.value for each in diary.meta_get("demo:1:r2", "dc.contributor")] == ["[redacted]", "Survey office"]
    assert (diary.search("quillfeather"), citations(diary), cat(diary, "demo:1:r2", NAME)) == ([], cited, SMALL)
    check_sound(diary)


def test_a_value_goes_from_the_record_that_it_is_read_from(store):
    with store.new() as edit:
        name = b"<name><namePart>Quillfeather, Jane</namePart></name></mods>"
        edit.meta_put("MODS", MODS.replace(b"</mods>", name).decode().encode("utf-16"))
    (field,) = (each.name for each in store.meta_get("demo:1") if "Quill" in each.value)
    store.redact("demo:1", field=field, value="Quillfeather, Jane", message="why")
    assert traces(store.root, "Quillfeather", "Quillfeather".encode("utf-16-le")) == []
    assert store.show("demo:1").title == "T"


def test_a_value_that_is_made_of_parts_is_refused_and_not_half_erased(store):
    parts = b'<name><namePart type="family">Quillfeather</namePart><namePart type="given">Jane</namePart></name>'
    with store.new() as edit:
        edit.meta_put("MODS", MODS.replace(b"</mods>", parts + b"</mods>"))
    (field,), refs = (each for each in store.meta_get("demo:1") if "Quill" in each.value), git_refs(store, "demo:1")
    with pytest.raises(StateError) as refused:
        store.redact("demo:1", field=field.name, value=field.value, message="why")
    assert (refused.value.code, git_refs(store, "demo:1")) == ("derived-value", refs)
    assert "the record MODS" in str(refused.value)


def test_other_objects_with_the_same_content_or_value_are_named_and_left_alone(diary):
    with diary.new() as edit:
        edit.put("copy.bin", SMALL)
    with diary.edit("demo:2") as edit:
        edit.rm("copy.bin")
    with diary.new() as edit:
        edit.meta_set("dc.creator", "Quillfeather, Jane")
    assert diary.redact("demo:1", NAME, message="why").others == ("demo:2",)
    assert diary.redact("demo:1", field="contributor", value="Quillfeather, Jane", dry_run=True).others == ("demo:3",)
    assert cat(diary, "demo:2:1", "copy.bin") == SMALL


def test_a_displaced_history_loses_it_too_and_keeps_the_rest(diary, tmp_path):
    export(diary, "demo:1", tmp_path / "1.zip", format="aip")
    with diary.edit("demo:1") as edit:
        edit.put(RENAMED, b"SECRET, and only in the displaced history")
        edit.put("other.txt", b"set aside")
    assert import_(diary, tmp_path / "1.zip", existing="replace").counts() == {"replaced": 1}
    (displaced,) = diary.root.glob("state/displaced/*/*")
    assert diary.redact("demo:1", NAME, message="why").displaced == (displaced.name,)
    assert traces(diary.root, "SECRET") == []
    assert git("--git-dir", displaced, "show", "main:files/other.txt") == "set aside"


def test_a_container_that_pins_the_object_still_resolves(diary):
    with diary.new() as edit:
        edit.describe(container=True), edit.meta_set("dc.title", "Papers"), edit.member_add("demo:1")
    diary.tag_release("demo:2")
    refs = git_refs(diary, "demo:2")
    diary.redact("demo:1", NAME, message="why")
    assert [(each.id, each.revision) for each in diary.view().member_list("hdl:12345/2.1")] == [("demo:1", 3)]
    assert git_refs(diary, "demo:2") == refs


@pytest.mark.parametrize("act", ["lock", "withdraw", "submit"])
def test_no_status_holds_it_up_or_is_changed(diary, act):
    with diary.edit("demo:1") as edit:
        edit.put("draft.txt", b"draft")
    getattr(diary, act)("demo:1", message="why")
    before = (citations(diary), diary.show("demo:1").locked_by)
    diary.redact("demo:1", NAME, message="why")
    assert (citations(diary), diary.show("demo:1").locked_by) == before


def test_an_edit_that_began_before_it_is_refused(diary):
    with pytest.raises(ConflictError, match="redacted"), diary.edit("demo:1") as edit:
        edit.mv(RENAMED, "elsewhere.pdf")
        diary.redact("demo:1", NAME, message="why")
    check_sound(diary)


def test_a_second_run_changes_nothing(diary, gitrepo):
    diary.redact("demo:1", NAME, message="why")
    refs = git_refs(diary, "demo:1")
    assert "Nothing is left to erase" in gitrepo("redact", "demo:1", NAME, "-m", "again").err
    assert git_refs(diary, "demo:1") == refs


@pytest.mark.parametrize(("answer", "code"), [("no\n", InputError.exit_code), ("", InputError.exit_code), ("yes\n", 0)])
def test_the_command_shows_its_reach_and_asks(diary, gitrepo, monkeypatch, answer, code):
    monkeypatch.setattr("sys.stdin", io.StringIO(answer))
    asked = gitrepo("redact", "demo:1", NAME, "-m", "why", code=code)
    assert asked.err.index(RENAMED) < asked.err.index("Type its id") and RENAMED not in asked.out
    assert bool(traces(diary.root, "SECRET")) == bool(code)


def test_a_dry_run_says_what_the_run_does_and_changes_no_object(diary, gitrepo):
    before = read_folder(diary.root / "objects")
    planned = gitrepo.json("redact", "demo:1", NAME, "--hide-name", "--dry-run")
    assert read_folder(diary.root / "objects") == before and planned["timestamp"] is None
    done = gitrepo.json("redact", "demo:1", NAME, "--hide-name", "-m", "why", "--yes")
    assert planned["git_ids"].keys() == done["git_ids"].keys()
    assert planned | {"git_ids": None, "timestamp": None} == done | {"git_ids": None, "timestamp": None}


@pytest.mark.parametrize(
    ("arguments", "code", "told"),
    [
        (["demo:1", "absent"], NotFoundError.exit_code, "No version of demo:1 has a file 'absent'"),
        (["demo:1", "letters"], NotFoundError.exit_code, "That is a folder"),
        (["demo:1", "Passport-JDoe.pdf"], NotFoundError.exit_code, f"Is '{NAME}' meant?"),
        (["demo:1", f"./{NAME}"], NotFoundError.exit_code, f"Is '{NAME}' meant?"),
        (["demo:1", "NOTES"], NotFoundError.exit_code, "--record NOTES"),
        (["demo:1", "--field", "contributor", "--value", "Jane"], NotFoundError.exit_code, "Give it whole"),
        (["demo:1", "--field", "contributor"], InputError.exit_code, "Name one thing"),
        (["demo:1", NAME, "--record", "NOTES"], InputError.exit_code, "Name one thing"),
        (["demo:1:r2", NAME], InputError.exit_code, "reaches all versions"),
    ],
)
def test_a_slip_is_refused_with_its_cause(diary, gitrepo, arguments, code, told):
    refs = git_refs(diary, "demo:1")
    assert told in gitrepo("redact", *arguments, "-m", "why", "--yes", code=code).err
    assert git_refs(diary, "demo:1") == refs


def test_it_needs_a_reason(diary, gitrepo):
    assert "reason" in gitrepo("redact", "demo:1", NAME, "--yes", code=2).err
    with pytest.raises(InputError, match="reason"):
        diary.redact("demo:1", NAME)


def test_a_damaged_object_is_left_as_it_is(diary):
    flip(min(diary.path("demo:1").glob("objects/pack/*.pack"), key=lambda path: path.stat().st_mtime_ns))
    before = read_folder(diary.root / "objects")
    with pytest.raises(DamageError):
        diary.redact("demo:1", NAME, message="why")
    assert read_folder(diary.root / "objects") == before


def test_only_what_was_redacted_has_format_2(diary):
    diary.redact("demo:1", NAME, message="why")
    with diary.edit("demo:1") as edit:
        edit.rm(RENAMED)
    diary.create(title="Other")
    assert re.findall("Gitrepo-Format: (.)", git("-C", diary.path("demo:1"), "log", "main")) == list("22221")
    assert (diary.history("demo:2").versions[0].format, diary.settings.format) == (1, 1)
