"""Noticing that gitrepo.toml has lost lines, before their defaults do something that cannot be undone."""

from ...disk.layout import SETTINGS_FILE
from ...errors import DamageError
from ...index.ledger_records import own_prefixes
from ...model.settings import TEST_PREFIX, absent_keys, is_cut_short
from ...open_store import OpenStore
from ...util.warnings import warn


def check_can_mint(store: OpenStore) -> None:
    """Raise if the handle prefix was lost, and warn if only later lines were. A file may also never have had them."""
    absent, cut = absent_keys(store.settings_file), is_cut_short(store.settings_file)
    if "handle_prefix" in absent:
        used = store.index.query(lambda connection: own_prefixes(connection, store.settings.namespace))
        if used != {TEST_PREFIX} and (used or cut):
            sign = f"the store has handles under {', '.join(sorted(used))}" if used else "it looks cut short"
            raise DamageError(
                f"{SETTINGS_FILE} has no handle_prefix, and {sign}. Copy the file back from a backup, or add that "
                "line. Until then no handle is minted.",
                code="lost-settings",
                remedy="repair",
                facts={"path": store.layout.settings},
            )
    if cut:
        warn(
            "settings-cut-short",
            f"{SETTINGS_FILE} looks cut short: it ends before {absent[0]}, and the defaults hold from there on. Copy "
            f"it back from a backup. If it is meant so, end it with the line `{absent[-1]} = true`.",
            keys=tuple(absent),
        )
