"""Installs the peers by their published coordinates, once, into `.peers/`."""

import os
import shutil
import socket
import subprocess
from functools import cache
from pathlib import Path

import pytest

from tests.support import PROJECT

FEDORA = "org.fcrepo:fcrepo-installer:3.8.1"
DSPACE = "org.dspace:dspace-api:7.6.7"
OCFL_JAVA = "io.ocfl:ocfl-java-core:2.2.3"
HANDLE_CLIENT = "net.handle:handle-client:9.3.1"
ROCFL = "1.7.0"

INSTALLED = PROJECT / ".peers"
# Java takes the names of files from the locale.
UTF8 = {"LC_ALL": "C.UTF-8"}
_POM = """<project><modelVersion>4.0.0</modelVersion><groupId>peers</groupId><artifactId>peers</artifactId>
<version>1</version><dependencyManagement><dependencies>{managed}</dependencies></dependencyManagement>
<dependencies>{dependencies}</dependencies><repositories>{repositories}</repositories></project>"""
# DSpace names these two besides Maven's own. An empty folder under the same name keeps Maven from asking them.
_OTHER_REPOSITORIES = ("handle.net", "central-portal-snapshots")


def run(*command, check=True, env=None, **options):
    """Run a program, and give its exit code with all that it printed."""
    done = subprocess.run(
        list(map(str, command)), stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, stderr=subprocess.STDOUT,
        encoding="utf-8", errors="replace", env=os.environ | UTF8 | (env or {}), **options,
    )  # fmt: skip
    assert done.returncode == 0 or not check, done.stdout[-5000:]
    return done


def needed(name):
    return shutil.which(name) or pytest.skip(f"{name} is not installed")


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def jar(coordinates):
    """One artifact, without what it depends on."""
    copy = lambda folder: _maven(folder, "dependency:copy", f"-Dartifact={coordinates}")  # noqa: E731
    return next(_installed(coordinates, copy).glob("*.jar"))


def class_path(*coordinates, parent=None, without=()):
    """Artifacts with all that they depend on. `parent` is the POM that settles the versions of those."""

    def resolve(folder):
        excluded = f"<exclusions>{''.join(_element('exclusion', each) for each in without)}</exclusions>"
        (folder / "pom.xml").write_text(
            _POM.format(
                managed=_element("dependency", parent, "<type>pom</type><scope>import</scope>") if parent else "",
                dependencies="".join(_element("dependency", each, excluded) for each in coordinates),
                repositories="".join(
                    f"<repository><id>{name}</id><url>{folder.as_uri()}/none</url></repository>"
                    for name in _OTHER_REPOSITORIES
                ),
            )
        )
        _maven(folder, "dependency:copy-dependencies", "-DincludeScope=runtime")

    return f"{_installed(coordinates[0], resolve)}/*"


def java(source, libraries, *arguments):
    """Run one of the Java files beside this one."""
    options = ("-Dfile.encoding=UTF-8", "-cp", libraries)
    return run(needed("java"), *options, Path(__file__).with_name(source), *arguments, timeout=300).stdout


@cache
def java_8():
    """Fedora 3 runs on nothing newer."""
    if home := os.environ.get("JAVA8_HOME"):
        return Path(home) / "bin/java"
    if not (INSTALLED / "openjdk-8/bin/java").exists():
        if not shutil.which("micromamba"):
            pytest.skip("set JAVA8_HOME to a Java 8, or install micromamba")
        run("micromamba", "create", "-y", "-q", "-p", INSTALLED / "openjdk-8", "-c", "conda-forge", "openjdk=8")
    return INSTALLED / "openjdk-8/bin/java"


def rocfl():
    """Without its default features it has no network client."""
    options = ("--version", ROCFL, "--locked", "--no-default-features", "--root")
    install = lambda folder: run(needed("cargo"), "install", "rocfl", *options, folder)  # noqa: E731
    return _installed(f"rocfl:{ROCFL}", install) / "bin/rocfl"


def _installed(name, install):
    folder = INSTALLED / "-".join(name.split(":")[-2:])
    if not folder.exists():
        partial = folder.with_name(folder.name + ".partial")
        shutil.rmtree(partial, ignore_errors=True)
        partial.mkdir(parents=True)
        install(partial)
        partial.rename(folder)
    return folder


def _maven(folder, *arguments):
    run(needed("mvn"), "--batch-mode", "--quiet", *arguments, f"-DoutputDirectory={folder}", cwd=folder)


def _element(name, coordinates, more=""):
    parts = zip(("groupId", "artifactId", "version"), coordinates.split(":"), strict=False)
    return f"<{name}>{''.join(f'<{key}>{value}</{key}>' for key, value in parts)}{more}</{name}>"
