"""`register`: compares what should be registered with what was, and sends the difference."""

import os
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

from gitrepo_store import GitrepoError, InputError, Progress, Store
from gitrepo_store.bulk_transfer import BulkTransfer
from gitrepo_store.util.api import public

from ..citation.addresses import site_address
from .client import Stop
from .datacite import DataCite
from .handle_server import HandleServer
from .journal import UNSURE, Journal, open_journal
from .service import Service
from .wanted import Wanted, entry_for, identifiers

RegistrationOutcome = Literal["registered", "updated", "hidden", "withheld", "foreign", "failed", "waiting"]
# A service that fails on so many identifiers in a row is taken to be down.
_MOST_FAILURES = 3


@dataclass(frozen=True, kw_only=True)
class Registration:
    """What became of one handle or DOI.

    Attributes:
        pid: The identifier, with `hdl:` or `doi:`. None if the object has none, or cannot be read.
        id: The object's system id.
        outcome: `registered` was sent for the first time, and `updated` again. A `hidden` DOI still resolves, but its
            record is blank and cannot be found. `withheld` is of a draft or a closed object, and `foreign` is under
            another prefix. `failed` was refused. `waiting` was not sent, since the service was down or let nobody in.
        reason: Why it is hidden or was not sent, for people.
        code: The exit code of the error, if it failed or is waiting. Otherwise 0.
    """

    pid: str | None
    id: str
    outcome: RegistrationOutcome
    reason: str | None = None
    code: int = 0


@dataclass(frozen=True, kw_only=True)
class RegistrationReport:
    """What `register` did, or with `dry_run` would do.

    Attributes:
        identifiers: Those that were sent, and those that are left.
        unchanged: How many others are registered as they should be.
        dry_run: Nothing was sent.
    """

    identifiers: tuple[Registration, ...]
    unchanged: int
    dry_run: bool

    @property
    def left(self) -> tuple[Registration, ...]:
        """Those that failed or are waiting. The next run tries them again."""
        return tuple(each for each in self.identifiers if each.code)


@public
def register(
    store: Store,
    *refs: str,
    datacite: str | None = None,
    handle_server: str | None = None,
    handle_certificate: str | os.PathLike[str] | None = None,
    base_url: str | None = None,
    admin: str | None = None,
    dry_run: bool = False,
    recheck: bool = False,
    progress: Progress | None = None,
) -> RegistrationReport:
    """Create and update the store's DOIs and handles. It can be stopped at any moment, and run again.

    Credentials come from the environment: GITREPO_DATACITE_USER and GITREPO_DATACITE_PASSWORD, and GITREPO_HANDLE_USER
    and GITREPO_HANDLE_PASSWORD. An identifier that fails is a row of the report, and the rest go on.

    Args:
        store: The store whose identifiers are registered.
        *refs: The objects. By default all that were ever released.
        datacite: The address of DataCite's REST API. By default that in gitrepo.toml, if it has one.
        handle_server: The address of a Handle server, likewise.
        handle_certificate: A PEM file with the certificate by which that server is trusted, likewise.
        base_url: The address of `gitrepo serve`, to which the identifiers lead. By default that in gitrepo.toml.
        admin: Who may change a new handle, as `INDEX:HANDLE`. By default the user who registers it.
        dry_run: Contact nobody, and report what would be sent. It needs no credentials.
        recheck: Send everything again, and ask whether each identifier of a closed object was registered. This is
            for a store that was restored, and so does not know what it sent.
        progress: Called with the number of objects just finished, and their total.

    Returns:
        A report with a row for each identifier that was sent or is left.

    Raises:
        InputError: No service is named, or an address, the certificate or the credentials are missing or malformed.
        NotFoundError: One of `refs` names nothing.
        AccessError: `store` acts as someone other than the operator.
        ConflictError: Another run is under way.
        DamageError: The store's note of what was registered is damaged.
        StorageError: That note cannot be written.
    """
    transfer = BulkTransfer(store)
    settings, services = store.settings, list[Service]()
    if url := datacite or settings.datacite:
        if not settings.doi_prefix:
            raise InputError("This store has no DOIs of its own. Set doi_prefix in gitrepo.toml.")
        services.append(DataCite(url, settings.doi_prefix, sending=not dry_run))
    if url := handle_server or settings.handle_server:
        trusted = handle_certificate or (settings.handle_certificate and store.root / settings.handle_certificate)
        services.append(HandleServer(url, settings.handle_prefix, os.fspath(trusted), admin, sending=not dry_run))
    if not services:
        raise InputError(
            "Name a service: give --datacite or --handle-server, or set datacite or handle_server in gitrepo.toml."
        )
    base = site_address(store, base_url)
    ids = list(dict.fromkeys(map(transfer.identify, refs))) or [each.id for each in store.datestamps()]
    rows: list[Registration] = []
    with open_journal(store, writing=not dry_run) as journal:
        run = _Run(store, services, journal, base, dry_run, recheck)
        for object_id in ids:
            rows += run.register(object_id)
            if progress:
                progress(1, len(ids))
    return RegistrationReport(identifiers=tuple(rows), unchanged=run.unchanged, dry_run=dry_run)


class _Run:
    def __init__(
        self, store: Store, services: list[Service], journal: Journal, base_url: str, dry_run: bool, recheck: bool
    ) -> None:
        self._store, self._journal, self._base_url = store, journal, base_url
        self._dry_run, self._recheck = dry_run, recheck
        self._services = {service.scheme: service for service in services}
        self._stopped: dict[Service, GitrepoError] = {}
        self._failures = Counter[Service]()
        self.unchanged = 0

    def register(self, object_id: str) -> Iterator[Registration]:
        try:
            found = list(identifiers(self._store, object_id))
        except GitrepoError as error:
            yield Registration(pid=None, id=object_id, outcome="failed", reason=str(error), code=error.exit_code)
            return
        if not found:
            yield Registration(pid=None, id=object_id, outcome="withheld", reason="it was never released")
        for wanted in found:
            if service := self._services.get(wanted.pid.partition(":")[0]):
                if row := self._attempt(service, wanted):
                    yield row
                else:
                    self.unchanged += 1

    def _attempt(self, service: Service, wanted: Wanted) -> Registration | None:
        try:
            return self._bring_up_to_date(service, wanted)
        except Stop as stop:
            if service.is_own(wanted.pid.partition(":")[2]):  # the user may have lost only an earlier prefix
                self._stopped[service] = stop.error
            return _row(wanted, "waiting", str(stop.error), stop.error.exit_code)
        except GitrepoError as error:
            self._failures[service] += (is_outage := error.code == "unreachable")
            if self._failures[service] >= _MOST_FAILURES:
                self._stopped.setdefault(service, error)
            return _row(wanted, "waiting" if is_outage else "failed", str(error), error.exit_code)

    def _bring_up_to_date(self, service: Service, wanted: Wanted) -> Registration | None:
        """None if it is so already."""
        name, address = wanted.pid.partition(":")[2], service.client.url
        sent = self._journal.digest(address, wanted.pid)
        # What this store registered under an earlier prefix, it must still be able to take back.
        if not service.is_own(name) and (sent is None or wanted.standing == "open"):
            return _row(wanted, "foreign", f"its prefix is not {service.prefix}")
        may_ask = self._recheck and not self._dry_run
        if wanted.standing == "closed" and sent is None and not (may_ask and self._working(service).holds(name)):
            return _row(wanted, "withheld", "it is closed to the public")
        entry = entry_for(self._store, wanted, self._base_url)
        if sent == entry.digest and not self._recheck:
            return None
        if not self._dry_run:
            self._working(service)
            self._journal.note(address, wanted.pid, UNSURE)
            service.put(entry, sent_before=bool(sent))
            self._journal.note(address, wanted.pid, entry.digest)
            self._failures[service] = 0
        if not entry.findable:
            return _row(wanted, "hidden", f"it is {wanted.standing}")
        return _row(wanted, "updated" if sent else "registered")

    def _working(self, service: Service) -> Service:
        if service in self._stopped:
            raise Stop(self._stopped[service])
        return service


def _row(wanted: Wanted, outcome: RegistrationOutcome, reason: str | None = None, code: int = 0) -> Registration:
    return Registration(pid=wanted.pid, id=wanted.id, outcome=outcome, reason=reason, code=code)
