"""A real DSpace, driven by its own command, on a PostgreSQL that listens on loopback.

The installation in DSPACE_HOME is only read. The tests work on a copy of its configuration, with a new database.
"""

import csv
import glob
import io
import os
import secrets
import shutil
import tempfile
from collections import defaultdict
from contextlib import contextmanager
from pathlib import Path

import pytest

from .programs import DSPACE, class_path, free_port, needed, run

ADMIN = "admin@example.org"
PREFIX = "12345"
_READ = 0
_BY_HANDLE = "(select resource_id from handle where handle = :'handle')"
_FIELDS = """
    select concat_ws('.', short_id, element, qualifier), text_value, coalesce(text_lang, '') from metadatavalue
    join metadatafieldregistry using (metadata_field_id) join metadataschemaregistry using (metadata_schema_id)
    where dspace_object_id = {} order by place"""
_TITLE = """(select text_value from metadatavalue join metadatafieldregistry using (metadata_field_id)
    where dspace_object_id = {} and element = 'title' and qualifier is null)"""


class DSpace:
    def __init__(self, home, libraries, database):
        self.home, self._libraries, self._database = home, libraries, database

    def __call__(self, *arguments, check=True):
        options = (f"-Ddspace.dir={self.home}", "-Dfile.encoding=UTF-8", "-XX:TieredStopAtLevel=1", "-Xshare:auto")
        launcher = ("-cp", f"{self._libraries}:{self.home}/config", "org.dspace.app.launcher.ScriptLauncher")
        return run(needed("java"), *options, *launcher, *arguments, check=check, cwd=self.home, timeout=600)

    def packager(self, *arguments, **options):
        return self("packager", "-u", "-e", ADMIN, *arguments, **options)

    def sql(self, query, **values):
        return self._database.sql(query, **values)

    @contextmanager
    def configured(self, line):
        before = (path := self.home / "config/local.cfg").read_text()
        path.write_text(f"{before}{line}\n")
        try:
            yield
        finally:
            path.write_text(before)

    def add_group(self, name):
        self.sql(
            "with made as (insert into dspaceobject values (gen_random_uuid()) returning uuid) "
            "insert into epersongroup (uuid, name, permanent) select uuid, :'name', false from made",
            name=name,
        )

    def handles(self):
        return {handle for [handle] in self.sql("select handle from handle where resource_id is not null")}

    def fields(self, handle):
        """The values of each field, with their languages."""
        found = defaultdict(list)
        for name, value, language in self.sql(_FIELDS.format(_BY_HANDLE), handle=handle):
            found[name].append((value, language) if language else value)
        return found

    def readers(self, handle):
        return self._readers(self.sql(f"select {_BY_HANDLE}", handle=handle)[0][0])

    def files(self, handle):
        """By bundle and name: the bytes in the asset store, and who may read them."""
        rows = self.sql(
            f"select {_TITLE.format('bundle_id')}, {_TITLE.format('uuid')}, uuid, internal_id from item2bundle "
            "join bundle2bitstream using (bundle_id) join bitstream on uuid = bundle2bitstream.bitstream_id "
            f"where item_id = {_BY_HANDLE}",
            handle=handle,
        )
        return {
            (bundle, name): (next(self.home.glob(f"assetstore/*/*/*/{stored}")).read_bytes(), self._readers(uuid))
            for bundle, name, uuid, stored in rows
        }

    def item(self, handle):
        """Its state, the handle of the collection that owns it, and those of all that hold it."""
        [(archived, withdrawn, owner)] = self.sql(
            "select in_archive, withdrawn, handle from item join handle on resource_id = owning_collection "
            f"where uuid = {_BY_HANDLE}",
            handle=handle,
        )
        holders = self.sql(
            "select handle from collection2item join handle on resource_id = collection_id "
            f"where item_id = {_BY_HANDLE}",
            handle=handle,
        )
        state = "withdrawn" if withdrawn == "t" else "archived" if archived == "t" else "unfinished"
        return state, owner, {each for [each] in holders}

    def _readers(self, uuid):
        rows = self.sql(
            "select name, start_date from resourcepolicy join epersongroup on uuid = epersongroup_id "
            f"where dspace_object = :'uuid' and action_id = {_READ}",
            uuid=uuid,
        )
        return {f"{group} from {start}" if start else group for group, start in rows}


class Database:
    """A PostgreSQL server of its own."""

    def __init__(self, folder):
        found = sorted(glob.glob("/usr/lib/postgresql/*/bin/initdb"))  # Debian keeps it off the PATH
        self._programs = Path(found[-1] if found else needed("initdb")).resolve().parent
        self._folder, self.port, self.password = folder, free_port(), secrets.token_hex()
        self._owner = {"user": "nobody"} if os.geteuid() == 0 else {}  # it refuses to run as root

    def start(self):
        (self._folder / "password").write_text(self.password)
        if self._owner:
            shutil.chown(self._folder, **self._owner)
        self._run("initdb", "-D", "data", "-U", "dspace", "-A", "md5", "--pwfile=password", "-E", "UTF8", "--no-sync")
        options = f"-h 127.0.0.1 -p {self.port} -k '' -F"
        self._run("pg_ctl", "start", "-D", "data", "-l", "log", "-w", "-o", options)
        self.sql("create database dspace", "postgres")
        self.sql("create extension pgcrypto")

    def stop(self):
        self._run("pg_ctl", "stop", "-D", "data", "-m", "immediate", check=False)

    def copy(self, source, target):
        self.sql(f"drop database if exists {target}; create database {target} template {source}", "postgres")

    def sql(self, query, database="dspace", **values):
        (script := self._folder / "query.sql").write_text(query)
        options = ("-h", "127.0.0.1", "-p", self.port, "-U", "dspace", "--csv", "-Xtq", "-vON_ERROR_STOP=1")
        given = (f"-v{name}={value}" for name, value in values.items())
        done = run(self._programs / "psql", *options, *given, "-f", script, database, env={"PGPASSWORD": self.password})
        return list(csv.reader(io.StringIO(done.stdout)))

    def _run(self, program, *arguments, **options):
        run(self._programs / program, *arguments, cwd=self._folder, **self._owner, **options)


@contextmanager
def installed_dspace(home):
    """Gives a function that empties it, and returns it."""
    if not (source := os.environ.get("DSPACE_HOME")):
        pytest.skip("set DSPACE_HOME to a folder that holds DSpace's config/")
    libraries = f"{source}/lib/*" if Path(source, "lib").is_dir() else _published_libraries()
    shutil.copytree(Path(source, "config"), home / "config")
    (home / "upload").mkdir()
    with tempfile.TemporaryDirectory() as folder:  # pytest's own folders are closed to other users
        database = Database(Path(folder))
        try:
            database.start()
            _configure(home, database)
            dspace = DSpace(home, libraries, database)
            dspace("database", "migrate")
            dspace(
                "create-administrator", "-e", ADMIN, "-f", "Test", "-l", "Admin", "-c", "en", "-p", secrets.token_hex()
            )
            database.copy("dspace", "empty")
            yield lambda: database.copy("empty", "dspace") or dspace
        finally:
            database.stop()


def _published_libraries():
    """The Handle server is not published with the rest, and no ingester uses it."""
    parent = DSPACE.replace("dspace-api", "dspace-parent")
    without = ("net.handle:handle", "net.cnri:cnri-servlet-container")
    return class_path(DSPACE, "javax.servlet:javax.servlet-api:3.1.0", parent=parent, without=without)


def _configure(home, database):
    """All else stays as DSpace comes, but for what would ask Solr or send mail."""
    settings = {
        "dspace.dir": home, "assetstore.dir": home / "assetstore", "handle.prefix": PREFIX,
        "db.url": f"jdbc:postgresql://127.0.0.1:{database.port}/dspace", "db.username": "dspace",
        "db.password": database.password, "mail.server.disabled": "true", "discovery.autoReindex": "false",
        "event.dispatcher.default.consumers": "versioning, eperson",
        "solr.server": f"http://127.0.0.1:{database.port}/no-solr",
    }  # fmt: skip
    (home / "config/local.cfg").write_text("".join(f"{key} = {value}\n" for key, value in settings.items()))
