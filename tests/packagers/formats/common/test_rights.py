from datetime import date, datetime, timedelta

import pytest

from gitrepo_packagers.formats.common.rights import may_restrict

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
    "Rights: Staff\u00a0only",
    "Rights: Staff  only",
    "Rights: Staff-only",
    "Rights: info:eu-repo/semantics/restrictedAccess",
    "Public?: no",
    "Is public: no",
    "Publish?: No.",
    ": Restricted",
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
    "Date available: from 2940-03-25",
    "Date available: Not until 25/03/2940",
    "Date available: Mar-98",
    "Date available: 2940-Mar-25",
    "Availability: 2940-03-25",
    "Access: Staff only, see https://example.org/open-access",
    "Rights: Restricted. See https://example.org/open-access",
    "Access: Restricted/Open access",
    "Staff only: Yes",
    "Staff-Only: x",
    "No public access: Yes",
    "Staff access only: Yes",
    "Access denied: Yes",
    "Publicly available: No",
    "Available to public: No",
    "Available to the public?: N",
    "Available online: No",
    "Unrestricted: No",
    "Open: No",
    "OK to publish: FALSE",
    "Rights: http://purl.org/coar/access_right/c_16ec",
    "dc.rights.uri: http://purl.org/coar/access_right/c_14cb",
    "dc.rights: http://purl.org/coar/access_right/c_f1cf",
    "Rights: http://publications.europa.eu/resource/authority/access-right/NON_PUBLIC",
    "Rights: http://purl.org/eprint/accessRights/ClosedAccess",
    "Rights: restrictedAccess",
    "Rights: closedAccess",
    "Rights: Metadata only access",
    "dc.date: info:eu-repo/date/embargoEnd/2940-01-01",
    "Rights: Not available until 2940",
    "Rights: Available from 1 January 2940",
    "Rights: Private - do not share",
    "Rights: Access restrictions apply",
    "Release-Date: 2940-03-25",
    "Open-From: 2940-01-01",
    "Availability: Not available",
    "Use-Conditions: Staff only",
    "dc.date.available: 91220",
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
    "Public?: Yes.",
    "Access: Open  access",
    ": Box 3",
    "Published: 1911",
    "Publisher: Secret Press",
    "dc.date.available: 2004-01-01",
    "dc.date.available: spring",
    "Date available: 02/03/2004",
    "Date available: 25-Mar-04",
    "Date available: 2004",
    "Date available: 25 March 2004",
    "Date available: March 25, 2004",
    "Availability: Mondays 10 to 12",
    "Access: info:eu-repo/semantics/openAccess",
    "Available at: https://example.org/2940",
    "Staff only: No",
    "No public access: No",
    "Publicly available: Yes",
    "Unrestricted: Yes",
    "Open: Yes",
    "Public domain: No",
    "Public note: none",
    "Open source: No",
    "Access: Open for research.",
    "Access: Publicly available",
    "Access: Unrestricted access",
    "Access-Restrictions: There are no restrictions on access.",
    "Rights: http://purl.org/coar/access_right/c_abf2",
    "Rights: In copyright until 2940",
    "Rights: No access restrictions apply",
    "Rights: Private collection of the family",
    "dc.date: info:eu-repo/date/embargoEnd/2004-01-01",
    "Release-Date: 2004-03-25",
    "dc.date.available: 38071",
    "Subject terms: Secret societies",
]


@pytest.mark.parametrize("line", CLOSED + OPEN)
def test_what_a_label_and_a_value_say_of_access(line):
    assert may_restrict(*line.split(": ")) == (line in CLOSED)


@pytest.mark.parametrize("text", ["2030-08", "08/2030", "August 2030", "from 16 June 2030", "after 6/16/2030"])
def test_a_later_date_in_this_year(monkeypatch, text):
    for month, closed in ((6, True), (9, False)):
        monkeypatch.setattr(
            "gitrepo_packagers.formats.common.rights.now", lambda month=month: datetime(2030, month, 15)
        )
        assert may_restrict("Available", text) == closed


@pytest.mark.parametrize("form", ["%Y-%m-%d", "%Y-%m-%dT10:00:00Z", "%d.%m.%Y", "%d %B %Y", "%B %d, %Y", "%d-%b-%Y"])
def test_exactly_the_days_after_today_close(monkeypatch, form):
    monkeypatch.setattr("gitrepo_packagers.formats.common.rights.now", lambda: datetime(2026, 6, 15))
    days = [date(2025, 12, 1) + timedelta(days=each) for each in range(430)]
    closed = [day for day in days if may_restrict("Date available", day.strftime(form))]
    assert closed == [day for day in days if day > date(2026, 6, 15)]
