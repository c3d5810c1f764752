import tomllib

from hypothesis import example, given
from hypothesis import strategies as st

from gitrepo_store import Settings
from gitrepo_store.model.settings import new_settings_file


@given(st.text(st.characters(codec="utf-8")))
@example("a\x7f")
def test_any_name_is_written_as_valid_toml(name):
    written = new_settings_file(Settings(format=1, store_id="id", namespace="demo", name=name))
    assert tomllib.loads(written.decode())["name"] == name
