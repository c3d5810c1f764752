"""`report_html`: the page around the four reports."""

import os
from collections.abc import Iterator
from datetime import datetime, timedelta

from gitrepo_store import InputError, Progress, Store
from gitrepo_store.disk.durable import atomic_file
from gitrepo_store.disk.layout import check_output
from gitrepo_store.model.times import now
from gitrepo_store.util.api import public

from . import sections
from .markup import paragraph, text

_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #1d2733; background: #fff; max-width: 62rem; margin: 2rem auto;
  padding: 0 1rem }
h1 { margin-bottom: 0 }
h2 { border-top: 2px solid #1d2733; margin-top: 3rem; padding-top: .5rem }
nav a { color: #1b5a96; margin-right: 1rem }
dl { display: flex; flex-wrap: wrap; gap: .75rem }
dl div { display: flex; flex-direction: column-reverse; background: #f0f3f7; border-radius: 6px; padding: .6rem 1rem }
dt { font-size: .85rem }
dd { font-size: 1.5rem; font-weight: 600; margin: 0 }
figure { margin: 1.5rem 0; break-inside: avoid; overflow-x: auto }
figcaption, caption { font-weight: 600; text-align: left; padding-bottom: .4rem }
svg { width: 100%; min-width: 34rem; max-width: 47rem; font-size: 13px; fill: currentColor }
.plain { fill: #3572a8 } .good { fill: #2e7d55 } .doubt { fill: #c98a12 } .bad { fill: #b93a32 }
.wide { margin: 1.5rem 0; max-height: 30rem; overflow: auto; border-bottom: 2px solid #d5dbe3 }
table { border-collapse: collapse; font-size: .875rem; width: 100% }
th, td { border-bottom: 1px solid #d5dbe3; padding: .3rem .6rem; text-align: left; vertical-align: top }
th { background: #f0f3f7; position: sticky; top: 0 }
.number { font-variant-numeric: tabular-nums; text-align: right; white-space: nowrap }
footer { border-top: 1px solid #d5dbe3; font-size: .875rem; margin-top: 3rem; padding-top: .5rem }
.date { white-space: nowrap }
td { overflow-wrap: break-word; max-width: 22rem }
@media print { .wide { max-height: none } nav { display: none } }
"""


@public
def report_html(
    store: Store,
    path: str | os.PathLike[str],
    ref: str | None = None,
    *,
    since: datetime | None = None,
    until: datetime | None = None,
    soon: timedelta = timedelta(days=90),
    jobs: int | None = None,
    progress: Progress | None = None,
) -> None:
    """Write the reports on formats, fixity, access and activity as one self-contained page with charts.

    It names drafts, closed files and people, so it is not for the public. A long table shows its first 500 rows.

    Args:
        store: The store, as its operator opened it.
        path: The file to write. One that exists is replaced.
        ref: As for `Store.report`.
        since: As for `Report.activity`.
        until: As for `Report.activity`.
        soon: As for `Report.access`.
        jobs: As for `Store.report`.
        progress: As for `Store.report`.

    Raises:
        InputError: `path` is a folder, or lies among the own files of a store or in a backup.
        NotFoundError: `ref` names nothing.
    """
    check_output(path)
    if os.path.isdir(path):
        raise InputError(f"{os.fspath(path)} is a folder. Name the file to write.")
    report, today = store.report(ref, jobs=jobs, progress=progress), now()
    subject = store.settings.name or store.root.name
    if report.container:
        subject = f"{store.show(report.container).title or 'Container'} ({report.container}), in {subject}"
    span = f"{f' from {since:%Y-%m-%d}' if since else ''}{f' to {until:%Y-%m-%d}' if until else ''}"
    with atomic_file(path) as stream:
        parts = {
            "Formats": "".join(sections.formats(report.formats(), report.mismatches())),
            "Fixity": "".join(sections.fixity(report.fixity(), today)),
            "Access": "".join(sections.access(report.access(soon=soon), soon)),
            f"Activity{span}": "".join(sections.activity(report.activity(since=since, until=until))),
        }
        stream.writelines(each.encode() for each in _page(f"Holdings of {subject}", today, parts))


def _page(title: str, today: datetime, parts: dict[str, str]) -> Iterator[str]:
    yield '<!doctype html>\n<html lang="en">\n<head>\n<meta charset="utf-8">\n'
    yield '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
    yield """<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">\n"""
    yield f"<title>{text(title)}</title>\n<style>{_STYLE}</style>\n</head>\n<body>\n<header>\n<h1>{text(title)}</h1>\n"
    yield paragraph(f"As of {today:%Y-%m-%d at %H:%M}. All times are UTC.")
    names = {heading: heading.split()[0] for heading in parts}
    links = " ".join(f'<a href="#{name.lower()}">{name}</a>' for name in names.values())
    yield f'<nav aria-label="Reports">{links}</nav>\n</header>\n<main>\n'
    for heading, content in parts.items():
        yield f'<section>\n<h2 id="{names[heading].lower()}">{heading}</h2>\n{content}</section>\n'
    yield "</main>\n<footer>Made by gitrepo from its indexes and logs.</footer>\n</body>\n</html>\n"
