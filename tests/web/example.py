"""The example in the documentation's screenshot, which `python -m tests.web.example FOLDER` makes as a store."""

import math
import sys

from tests.web.site import EMBARGO, configured, deposit, new_store


def chart(title, colour, values):
    points = " ".join(
        f"{40 + 420 * at / (len(values) - 1):.0f},{180 - 60 * value:.0f}" for at, value in enumerate(values)
    )
    grid = "".join(f'<path d="M40 {y}H460" stroke="#dfe4e7"/>' for y in range(90, 271, 45))
    return (
        '<svg xmlns="http://www.w3.org/2000/svg" width="480" height="300" viewBox="0 0 480 300">'
        f'<text x="40" y="50" font-family="sans-serif" font-size="18" fill="#56636b">{title}</text>{grid}'
        f'<polyline points="{points}" fill="none" stroke="{colour}" stroke-width="3" stroke-linejoin="round"/></svg>'
    ).encode()


def readings(offset):
    rows = (f"{hour},{math.sin(hour / 1.98) + (offset if hour > 2995 else 0):.3f}\n" for hour in range(3000))
    return ("hour,level\n" + "".join(rows)).encode()


def make_example(folder):
    """demo:1 has three revisions, and demo:2 is its collection."""
    store = configured(new_store(folder), name='"Harbour Archive"', doi_prefix='""')

    def describe(edit):
        edit.meta_set("dc.creator", "Harbour Survey Office")
        edit.meta_set("dc.date.issued", "2024")
        edit.meta_set("dc.type", "Dataset")
        edit.meta_set("dc.subject", "Tides", "Sea level")
        edit.meta_set("dc.rights.uri", "https://creativecommons.org/publicdomain/zero/1.0/")
        edit.meta_set(
            "dc.description.abstract",
            "Hourly water levels from a gauge on the north pier, with charts of the tide and its daily mean. "
            "The figures are made up for this example.",
        )
        edit.embargo_set(EMBARGO.replace(year=2040), file="logbook.txt")

    hours = [at / 2 for at in range(240)]
    files = {
        "charts/tide.svg": chart(
            "Water level", "#0b5c7a", [math.sin(h / 1.98) * (1 + math.cos(h / 30) / 3) for h in hours]
        ),
        "charts/mean.svg": chart(
            "Daily mean", "#c98a12", [math.sin(h / 21) / 2 + math.sin(h / 4.3) / 5 for h in hours]
        ),
        "readings.csv": readings(0),
        "logbook.txt": b"The gauge was cleaned in May.\n",
    }
    title = "Tide gauge readings, north pier"
    item = deposit(store, title, files, change=describe)
    deposit(store, title, {"readings.csv": readings(0.02)}, onto=item)
    deposit(store, title, {"readings.csv": readings(0.03)}, onto=item, change=lambda e: e.meta_add("subject", "Ports"))
    deposit(store, "Coastal surveys", members=[item])
    return store


if __name__ == "__main__":
    make_example(sys.argv[1])
