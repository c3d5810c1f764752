"""The XML that SWORD answers with."""

from collections.abc import Iterable

from lxml import etree
from starlette.exceptions import HTTPException
from starlette.responses import Response

from gitrepo_store import Details, Field, GitrepoError, Place
from gitrepo_store.model.fields import DCMI_TERMS, DCTERMS, language_tag
from gitrepo_store.model.text import xml_safe
from gitrepo_store.model.times import format_time, now
from gitrepo_store.model.xml import XML_LANG, Element, serialise_xml

from ..request_context import RequestContext
from ..statuses import explained
from ..urls import pid_url
from ..views.history import last_verdict

ATOM, TERMS = "http://www.w3.org/2005/Atom", "http://purl.org/net/sword/terms/"
_PACKAGES = "http://purl.org/net/sword/package/"
BINARY, SIMPLE_ZIP = f"{_PACKAGES}Binary", f"{_PACKAGES}SimpleZip"
PACKAGINGS = (BINARY, SIMPLE_ZIP, f"{_PACKAGES}METSDSpaceSIP", f"{_PACKAGES}BagIt", f"{_PACKAGES}DSpaceSAF")
ROOT = "root"  # stands for the store itself, where a container's id would
ENTRY, FEED = "application/atom+xml;type=entry", "application/atom+xml;type=feed"

_NAMESPACES = {"atom": ATOM, "app": "http://www.w3.org/2007/app", "sword": TERMS, "dcterms": DCTERMS}
_TREATMENT = "Kept as a draft. Completing the deposit submits it for review, and only a curator releases it."
_STATES = {
    "pending": "The deposit is in progress.",
    "submitted": "It is submitted for review.",
    "in-revision": "A curator has sent it back.",
    "released": "It is released.",
    "withdrawn": "It is withdrawn.",
}
_ERRORS = {
    "bad-checksum": (412, "ErrorChecksumMismatch"),
    "no-mediation": (412, "MediationNotAllowed"),
    "wrong-packaging": (415, "ErrorContent"),
    "wrong-media-type": (415, "ErrorContent"),
    "past-limit": (413, "MaxUploadSizeExceeded"),
}


def service_document(context: RequestContext, places: Iterable[Place]) -> Response:
    service = _root("app:service")
    _add(service, "sword:version", "2.0")
    _add(service, "sword:maxUploadSize", str(context.site.settings.limits.upload_size // 1024))
    _add(workspace := _add(service, "app:workspace"), "atom:title", context.site.name)
    for place in places:
        collection = _add(workspace, "app:collection", href=context.url("sword/collections", place.id or ROOT))
        _add(collection, "atom:title", place.title)
        _add(collection, "app:accept", "*/*")
        _add(collection, "app:accept", "*/*", alternate="multipart-related")
        _add(collection, "sword:mediation", "false")
        _add(collection, "sword:treatment", _TREATMENT)
        for packaging in PACKAGINGS:
            _add(collection, "sword:acceptPackaging", packaging)
    return Response(serialise_xml(service), media_type="application/atomsvc+xml")


def receipt(context: RequestContext, object_id: str, status: int = 200, notes: Iterable[str] = ()) -> Response:
    details, edit = context.view.show(object_id), context.url("sword/objects", object_id)
    entry = _described(_root("atom:entry"), edit, details)
    _add(entry, "atom:content", src=f"{edit}/media", type="application/zip")
    for rel, url in (("edit", edit), ("edit-media", f"{edit}/media"), (f"{TERMS}add", edit)):
        _add(entry, "atom:link", rel=rel, href=url)
    _add(entry, "atom:link", rel=f"{TERMS}statement", href=f"{edit}/statement", type=FEED)
    _add(entry, "atom:link", rel="alternate", href=context.url(object_id), type="text/html")
    _add(entry, "sword:treatment", _TREATMENT)
    if told := "\n".join((*notes, *(warning.message for warning in context.warnings))):
        _add(entry, "sword:verboseDescription", told)
    for field in context.view.meta_get(f"{object_id}:{details.version}"):
        _add_term(entry, field)
    return Response(serialise_xml(entry), status, {"Location": edit}, ENTRY)


def statement(context: RequestContext, details: Details) -> Response:
    edit, fixed = context.url("sword/objects", details.id), f"{details.id}:{details.version}"
    feed = _described(_root("atom:feed"), f"{edit}/statement", details)
    verdict = last_verdict(context.view, details.id) if details.status == "in-revision" else None
    said = verdict.message if verdict else pid_url(details.pid) if details.pid else ""
    term = f"urn:gitrepo:status:{details.status}"
    _add(
        feed,
        "atom:category",
        f"{_STATES[details.status]} {said}".strip(),
        scheme=f"{TERMS}state",
        term=term,
        label="State",
    )
    for file in (each for each in context.view.ls(fixed) if each.storage != "folder"):
        url = context.url(fixed, "files", file.path)
        entry = _described(_add(feed, "atom:entry"), url, details, file.path)
        _add(entry, "atom:content", src=url, type=file.media_type or "application/octet-stream")
    return Response(serialise_xml(feed), media_type=FEED)


def error_response(context: RequestContext, error: GitrepoError | HTTPException) -> Response:
    status, known, headers = explained(context, error)
    named = {400: "ErrorBadRequest", 405: "MethodNotAllowed"}.get(status)
    status, name = _ERRORS.get(known.code, (status, named))
    root = _root("sword:error")
    root.set("href", f"http://purl.org/net/sword/error/{name}" if name else f"urn:gitrepo:error:{known.code}")
    _add(root, "atom:title", "ERROR")
    _add(root, "atom:updated", format_time(now()))
    _add(root, "atom:summary", str(known))
    _add(root, "sword:treatment", "Processing failed.")
    if status == 401:
        headers["WWW-Authenticate"] = 'Basic realm="SWORD"'
    return Response(serialise_xml(root), status, headers, "application/xml")


def _described(parent: Element, url: str, details: Details, title: str | None = None) -> Element:
    _add(parent, "atom:id", url)
    _add(parent, "atom:title", title or details.title or details.id)
    _add(parent, "atom:updated", format_time(details.timestamp))
    _add(_add(parent, "atom:author"), "atom:name", details.author or "")
    if parent.tag == _tag("atom:entry"):
        _add(parent, "atom:summary", details.message)
    return parent


def _add_term(entry: Element, field: Field) -> None:
    schema, *parts = field.name.split(".")
    if schema in ("dc", "dcterms") and (term := next((each for each in reversed(parts) if each in DCMI_TERMS), None)):
        element = _add(entry, f"dcterms:{term}", field.value)
        if language := language_tag(field.language):
            element.set(XML_LANG, language)


def _root(name: str) -> Element:
    return etree.Element(_tag(name), nsmap=_NAMESPACES)


def _add(parent: Element, name: str, text: str | None = None, **attributes: str) -> Element:
    element = etree.SubElement(parent, _tag(name), {key: xml_safe(value) for key, value in attributes.items()})
    element.text = text and xml_safe(text)
    return element


def _tag(name: str) -> str:
    prefix, _, local = name.partition(":")
    return f"{{{_NAMESPACES[prefix]}}}{local}"
