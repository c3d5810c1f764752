"""Every route. The first that matches answers. Others link to these, so none may ever change or go."""

from .api.openapi import openapi
from .api.operations import OPERATIONS
from .deposit import editing, people, review
from .endpoint import Answer, Endpoint
from .oai.protocol import oai
from .sword import protocol as sword
from .views import files, history, identifiers, landing, memento, packages, signin, signposting, static
from .views import search as finding


def _deposit(path: str, answer: Answer, methods: tuple[str, ...] = ("GET", "POST")) -> Endpoint:
    return Endpoint(path, answer, methods, door="deposit", writes=True, streams=True)


def _sword(path: str, answer: Answer, *methods: str) -> Endpoint:
    return Endpoint(f"/sword/{path}", answer, methods, door="sword", writes=True, streams=True)


_API = (
    Endpoint(
        each.path.replace("{ref}", "{ref:rest}"),
        each.answer,
        (each.method,),
        door="api",
        writes=each.writes,
        streams=each.body is bytes,
    )
    for each in OPERATIONS
)

ROUTES = (
    Endpoint("/", finding.home),
    Endpoint("/browse", finding.browse),
    Endpoint("/search", finding.search),
    Endpoint("/signin", signin.sign_in, ("GET", "POST")),
    Endpoint("/signin/provider", signin.to_provider),
    Endpoint("/signin/callback", signin.from_provider),
    Endpoint("/signout", signin.sign_out, ("POST",)),
    Endpoint("/oai", oai, ("GET", "POST")),
    Endpoint("/robots.txt", static.robots),
    Endpoint("/static/{name}", static.asset),
    Endpoint("/api/handles/{identifier:rest}", identifiers.handle_record, shortcut=identifiers.known_handle_record),
    Endpoint("/handle/{identifier:rest}", identifiers.lead, shortcut=identifiers.known_lead),
    Endpoint("/api/openapi.json", openapi, door="api"),
    *_API,
    _sword("service-document", sword.service_document, "GET"),
    _sword("collections/{ref}", sword.collection, "POST"),
    _sword("objects/{ref}", sword.container, "GET", "PUT", "POST", "DELETE"),
    _sword("objects/{ref}/media", sword.media, "GET", "PUT", "POST", "DELETE"),
    _sword("objects/{ref}/statement", sword.statement, "GET"),
    _deposit("/deposit", editing.deposit),
    _deposit("/work", review.work, ("GET",)),
    _deposit("/review", review.queue, ("GET",)),
    _deposit("/account", people.account),
    _deposit("/{ref:id}/edit", editing.edit),
    _deposit("/{ref:id}/submit", review.submit, ("POST",)),
    _deposit("/{ref:id}/review", review.review),
    _deposit("/{ref:id}/people", people.people),
    Endpoint("/{ref:id}", landing.landing),
    Endpoint("/{ref:id}/versions", history.versions),
    Endpoint("/{ref:id}/compare", history.compare),
    Endpoint("/{ref:id}/statistics", history.statistics),
    Endpoint("/{ref:id}/timemap", memento.timemap),
    Endpoint("/{ref:id}/linkset", signposting.linkset),
    Endpoint("/{ref:id}/files/{path:rest}", files.download),
    Endpoint("/{ref:id}/previews/{path:rest}", files.preview),
    Endpoint("/{ref:id}/metadata/{name:rest}", files.record),
    Endpoint("/{ref:id}/packages/{format}", packages.package),
    Endpoint("/{identifier:rest}", identifiers.lead, shortcut=identifiers.known_lead),
)
