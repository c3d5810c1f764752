import re
import unicodedata
from pathlib import PureWindowsPath

import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from gitrepo_packagers.formats.common.safe_names import Names, safe_file_name
from tests.support import AWKWARD_NAMES


@pytest.mark.parametrize(
    ("name", "safe"),
    [
        ("a+b [1] caf\u00e9.txt", "a+b [1] caf\u00e9.txt"),
        ("cafe\u0301", "caf\u00e9"),
        ("100%\r\n\udcff?.txt", "100_____.txt"),
        ("aux.tar.gz", "_aux.tar.gz"),
        ("ends. ", "ends._"),
        ("..", "_._"),
        (".git", "_.git"),
        ("PROGRA~1", "PROGRA_1"),
        ("\u00e9" * 200 + ".pdf", "\u00e9" * 48 + ".pdf"),
    ],
)
def test_a_name_changes_no_more_than_it_must(name, safe):
    assert safe_file_name(name) == safe


def test_twins_are_numbered_and_a_folder_stays_together():
    names = Names("mets.xml")
    given_out = [names.add(path) for path in ("METS.xml", "a/x", "A/x", "a/X", "a", "a-2", "a/y")]
    assert given_out == ["METS-2.xml", "a/x", "A-2/x", "a/X-2", "a-3", "a-2-2", "a/y"]


@given(st.lists(st.sampled_from(AWKWARD_NAMES) | st.text("aA/. \u00df\u017fsS-2") | st.text()))
@example(["/".join(["folder"] * 100)] * 2 + ["/".join(["folder"] * 24)])
def test_any_paths_can_be_unpacked_side_by_side_anywhere(paths):
    names = Names()
    folded = [unicodedata.normalize("NFD", names.add(path)).casefold() for path in paths]
    assert len(set(folded)) == len(paths)
    for path in folded:
        assert not any(other.startswith(path + "/") for other in folded)
    for path in map(Names().add, paths):
        assert len(path.encode()) < 200
        for part in path.split("/"):
            assert re.fullmatch(r'[^\x00-\x1f<>:"\\|?*%]*[^\x00-\x20<>:"\\|?*%.]', part)
            assert not PureWindowsPath(part).is_reserved()
