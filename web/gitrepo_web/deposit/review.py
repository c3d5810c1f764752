"""Lists of work, submitting, and a curator's decision."""

from functools import partial

from starlette.responses import Response

from gitrepo_store import AccessError, GitrepoError, InputError, StateError

from ..errors import in_plain_words
from ..paging import page_of, paged
from ..request_context import RequestContext, redirect
from ..views.history import last_verdict, shown_changes
from ..views.landing import policies_of
from .posted import Posted, read_form


def work(context: RequestContext) -> Response:
    page = paged(context, context.view.work)
    sent_back = {each.id: last_verdict(context.view, each.id) for each in page.items if each.status == "in-revision"}
    return context.page("deposit/work", page=page, sent_back=sent_back)


def queue(context: RequestContext) -> Response:
    _require_curator(context, None)
    return context.page("deposit/queue", page=paged(context, partial(context.view.work, review=True)))


def submit(context: RequestContext) -> Response:
    """The address names the version that the page showed, so that nobody submits what they have not seen."""
    record = context.view.submit(context.request.path_params["ref"], message=read_form(context)["comment"])
    return redirect(context.url(record.id, done="submitted"), 303)


def review(context: RequestContext) -> Response:
    details = context.view.show(ref := context.request.path_params["ref"])
    _require_curator(context, object_id := details.id)
    if context.request.method != "POST":
        return _page(context, object_id, Posted())
    posted = read_form(context)
    try:
        if details.status == "in-revision" and posted["status"] not in ("", details.status):
            raise StateError("This was sent back meanwhile. Read the comment under “So far” first.")
        if posted["decision"] == "release":
            context.view.tag_release(ref, message=posted["comment"])
        elif posted["decision"] == "revise" and posted["comment"]:
            context.view.revise(ref, message=posted["comment"])
        else:
            raise InputError("To send it back, say in the comment what should be changed.", code="no-reason")
    except (InputError, StateError) as error:
        return _page(context, object_id, posted, error)
    return redirect(context.url(object_id, done="released" if posted["decision"] == "release" else "sent-back"), 303)


def _page(context: RequestContext, object_id: str, posted: Posted, error: GitrepoError | None = None) -> Response:
    view = context.view
    details = view.show(object_id)
    ref, last = f"{details.id}:{details.version}", details.latest_revision
    status, problem = in_plain_words(context, error) if error else (200, None)
    return context.page(
        "deposit/review",
        status=status,
        problem=problem,
        details=details,
        ref=ref,
        changes=page_of(context, shown_changes(view.diff(f"{last.id}:{last.version}", ref)) if last else []),
        fields=view.meta_get(ref),
        files=page_of(context, view.ls(ref), "files"),
        policies=policies_of(view, ref),
        parents=view.member_of(ref),
        events=[each for each in view.events(ref) if each.type in ("submit", "revise", "release")][:10],
        comment=posted["comment"],
    )


def _require_curator(context: RequestContext, object_id: str | None) -> None:
    if "release" not in context.view.rights(object_id):
        raise AccessError("Only a curator reviews this.", code="forbidden")
