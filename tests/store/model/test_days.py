from datetime import date

import pytest

from gitrepo_store import InputError
from gitrepo_store.model.days import parse_day

SPELLINGS = [
    "2040-03-25", "2040/3/25", "20400325", "2040-03-25T23:30-05:00", "25/03/2040", "3/25/2040", "25.3.2040",
    "25. 3. 2040", "25-03-2040", "3/25/2040 0:00", "3/25/2040 12:00:00 AM", "25 Mar 2040", "25-MAR-2040",
    "25th March 2040", "March 25, 2040", "Mar. 25 2040", " 25\u00a0March\u00a02040 ",
]  # fmt: skip


@pytest.mark.parametrize("text", SPELLINGS)
def test_each_spelling_of_a_day(text):
    assert parse_day(text) == date(2040, 3, 25)


@pytest.mark.parametrize(
    ("text", "month", "day"), [("02.03.2040", 3, 2), ("4/4/2040", 4, 4), ("2 Aug 2040", 8, 2), ("August 2 2040", 8, 2)]
)
def test_small_numbers_that_leave_no_doubt(text, month, day):
    assert parse_day(text) == date(2040, month, day)


@pytest.mark.parametrize("text", ["02/03/2040", "2-3-2040", "25-Mar-40", "25.03.40"])
def test_neither_order_nor_century_is_guessed(text):
    with pytest.raises(InputError, match="may mean more than one day"):
        parse_day(text)


@pytest.mark.parametrize("text", ["", "2040", "51160", "30 Feb 2040", "3.25.2040", "25 Mars 2040", "25/03/2040 or so"])
def test_what_is_no_day(text):
    with pytest.raises(InputError, match="is not a date"):
        parse_day(text)
