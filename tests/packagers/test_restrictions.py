import pytest

from gitrepo_packagers.restrictions import may_restrict

CLOSED = [
    "Rights: No public access",
    "Rights: Not for public access",
    "Rights: Not publicly available",
    "Rights: Internal use only",
    "Rights: Campus access only",
    "Rights: Under embargo until 2040",
    "Rights: For internal use",
    "Rights: Private.",
    "Rights: Do not publish",
    "Status: Restricted",
    "Status: Embargoed",
    "Availability: Restricted",
    "Closed until: 2050",
    "Hidden: yes",
    "Suppressed: TRUE",
    "Published: no",
    "Security: Secret",
    "dc.date.available: 2940-01-01T00:00:00Z",
    "dc.date.available: 2940-01-01 (by agreement)",
    "Date available: 25/03/2940",
    "Date available: 02/03/2940",
    "Date available: 3/25/2940 12:00:00 AM",
    "Date available: 25-Mar-98",
    "Date available: March 25, 2940",
    "Date available: 25. März 2940",
    "Date available: 2940",
    "Date available: 2940-03",
    "Date available: 03/2940",
]
OPEN = [
    "Rights: Not public domain",
    "Rights: No known copyright",
    "Rights: Not restricted",
    "Rights: No access restrictions",
    "Rights: No embargo",
    "Status: Catalogued",
    "Condition: Closed tear at the fold",
    "Enclosed: Two photographs",
    "Secretary: Town clerk",
    "Hidden: no",
    "Published: 1911",
    "Publisher: Secret Press",
    "dc.date.available: 2004-01-01",
    "dc.date.available: spring",
    "Date available: 02/03/2004",
    "Date available: 25-Mar-04",
    "Date available: 2004",
    "Available at: https://example.org/2940",
]


@pytest.mark.parametrize("line", CLOSED + OPEN)
def test_what_a_label_and_a_value_say_of_access(line):
    assert may_restrict(*line.split(": ")) == (line in CLOSED)
