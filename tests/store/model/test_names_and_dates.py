import pytest

from gitrepo_store.model.names import parse_name
from gitrepo_store.model.work_dates import parse_work_date


@pytest.mark.parametrize(
    ("written", "label", "first", "last"),
    [
        *((each, "1930s", 1930, 1939) for each in ("193X", "193u", "[193-?]", "1930s", "1930er Jahre", "193?")),
        *((each, "1900s", 1900, 1999) for each in ("19XX", "[19--]")),
        *((each, "19th century", 1801, 1900) for each in ("19th century", "late 19th c.", "19. Jh.")),
        *((each, "n.d.", None, None) for each in ("n.d.", "[s.a.]", "o.J.", "undated", "XXXX", "0000")),
        *((each, "1884", 1884, 1884) for each in ("1884?", "1884~", "c1884", "[1884]", "1884-21", "Spring 1884")),
        *((each, "1884", 1884, 1884) for each in ("1884/..", "../1884", "1848 [i.e. 1884]", "18840203", "3/2/1884")),
        *((each, "1914–1918", 1914, 1918) for each in ("1914/1918", "1914-1918", "[between 1914 and 1918]")),
        ("1914-07-28/1918-11-11", "1914–1918", 1914, 1918),
        *((each, "850", 850, 850) for each in ("850", "0850", "ca. 850", "AD 850", "0850-03-01")),
        *((each, "1200 BC", -1200, -1200) for each in ("1200 BC", "ca. 1200 B.C.E.", "1200 v. Chr.", "-1199")),
        ("500-450 BC", "500 BC–450 BC", -500, -450),
        ("3rd century BC", "3rd century BC", -300, -201),
        ("5/3/01", "5/3/01", None, None),
        ("Ming dynasty", "Ming dynasty", None, None),
    ],
)
def test_dates(written, label, first, last):
    date = parse_work_date(written)
    assert (date.label, date.first, date.last) == (label, first, last)


@pytest.mark.parametrize(
    ("written", "text", "given"),
    [
        ("Darwin, Charles, 1809-1882", "Darwin, Charles", "Charles"),
        ("Darwin, Charles (1809–1882)", "Darwin, Charles", "Charles"),
        ("Chaucer, Geoffrey, d. 1400", "Chaucer, Geoffrey", "Geoffrey"),
        ("Atwood, Margaret, 1939-", "Atwood, Margaret", "Margaret"),
        ("Colette, 1873-1954", "Colette", ""),
        ("King, Martin Luther, Jr.", "King, Martin Luther, Jr.", "Martin Luther"),
        ("Church, George", "Church, George", "George"),
        ("van der Waals, J. D.", "van der Waals, J. D.", "J. D."),
        ("Doe, Jane [ORCID: 0000-0002-1825-0097]", "Doe, Jane", "Jane"),
        *((each, each, "") for each in ("Smith and Sons, Inc.", "University of Example, History", "Expo 2000")),
        *((each, each, "") for each in ("Universität Wien, Geographie", "Acme, Ltd", "Canada, Dept. of Mines")),
        ("Example, Somewhere (https://ror.org/05a28rw58)", "Example, Somewhere", ""),
    ],
)
def test_names(written, text, given):
    name = parse_name(written)
    assert (name.text, name.given) == (text, given)
