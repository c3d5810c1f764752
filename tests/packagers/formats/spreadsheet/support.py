import csv
import subprocess

import openpyxl

from gitrepo_packagers import import_
from tests.support import write_folder


def imported(store, folder, text, files=None, *, name="list.csv", **options):
    """Save a sheet with its files, and import it."""
    return import_(store, write_folder(folder, {**(files or {}), name: text}) / name, jobs=1, **options)


def outcomes(report):
    return [(each.id, each.outcome) for each in report.objects]


def told(report):
    return "\n".join([*report.warnings, *(each.reason for each in report.failed)])


def values(view, ref, field):
    return [each.value for each in view.meta_get(ref, field)]


def members(view, ref):
    return [each.id for each in view.member_list(ref)]


def workbook(path, rows, formats=None):
    """`formats` are number formats by cell. Written by a library that gitrepo does not use."""
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    for cell, code in (formats or {}).items():
        book.active[cell].number_format = code
    book.save(path)
    return path


def read_csv(path):
    with open(path, encoding="utf-8-sig", newline="") as stream:
        return list(csv.DictReader(stream))


def write_csv(path, rows):
    with open(path, "w", encoding="utf-8", newline="") as stream:
        writer = csv.DictWriter(stream, list(dict.fromkeys(heading for row in rows for heading in row)))
        writer.writeheader()
        writer.writerows(rows)
    return path


def saved_by_libreoffice(soffice, folder, kind, *paths):
    """Open each file in LibreOffice and save it as `kind`. A CSV file is read and written as UTF-8."""
    options = ["--infilter=CSV:44,34,76"] if paths[0].suffix == ".csv" else []
    target = "csv:Text - txt - csv (StarCalc):44,34,76" if kind == "csv" else kind
    profile = f"-env:UserInstallation=file://{folder.parent}/libreoffice"
    command = [soffice, profile, "--headless", *options, "--convert-to", target, "--outdir", folder, *paths]
    subprocess.run(command, check=True, capture_output=True, timeout=120)
    return [folder / f"{path.stem}.{kind}" for path in paths]
