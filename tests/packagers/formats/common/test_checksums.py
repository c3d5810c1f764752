import pytest

from gitrepo_packagers.formats.common.checksums import Spellings, hashlib_name


@pytest.mark.parametrize(
    ("spelling", "name"),
    [
        ("MD5", "md5"),
        ("SHA-1", "sha1"),
        ("urn:sha-512", "sha512"),
        ("blake2b-512", "blake2b"),
        ("sha3_256", "sha3_256"),
        ("blake2b-160", None),
        ("DISABLED", None),
    ],
)
def test_digest_names(spelling, name):
    assert hashlib_name(spelling) == name


def test_the_closest_spelling_wins_and_a_tie_finds_nothing():
    spellings = Spellings(lambda: ["caf\u00e9", "CAF\u00c9", "Twin", "twin", "only"])
    found = [spellings.find(name) for name in ("cafe\u0301", "twin", "TWIN", "ONLY", "absent")]
    assert found == ["caf\u00e9", "twin", None, "only", None]
