"""Templates. Every value is escaped, and pages may load nothing but the site's own style and images."""

import base64
import hashlib
import re
from datetime import date
from importlib.resources import files

import jinja2
from markupsafe import Markup

from gitrepo_store.model.fields import language_tag
from gitrepo_store.model.text import xml_safe

from .urls import fixed_name, fixed_ref, pid_url, web_url

STATIC = files(__package__) / "static"
# Inline and allowed by their digests, since allowing the site's own scripts would allow deposited ones.
_SCRIPTS = {name: (STATIC / f"{name}.js").read_text("utf-8") for name in ("copy", "upload")}
_DIGESTS = (base64.b64encode(hashlib.sha256(each.encode()).digest()).decode() for each in _SCRIPTS.values())
PAGE_POLICY = (
    "default-src 'none'; style-src 'self'; img-src 'self'; connect-src 'self'; form-action 'self'; base-uri 'none'; "
    "frame-ancestors 'none'; script-src " + " ".join(f"'sha256-{digest}'" for digest in _DIGESTS)
)


def render(template: str, **values: object) -> str:
    return xml_safe(_environment.get_template(f"{template}.html").render(values))


def _size(count: int) -> str:
    power = min((len(str(count)) - 1) // 3, 5)
    return f"{count / 1000**power:.1f}\u00a0{' kMGTP'[power]}B" if power else f"{count}\u00a0B"


def _day(moment: date) -> str:
    return moment.isoformat()[:10]


def _field_label(name: str) -> str:
    """`dc.date.issued` as "Date (issued)"."""
    _, element, *qualifiers = [*name.split(".", 2), ""]
    words = _words(element) or name
    return f"{words} ({qualifiers[0]})" if any(qualifiers) else words


def _predicate_label(uri: str) -> str:
    return _words(re.split("[#/:]", uri)[-1]) or uri


def _words(name: str) -> str:
    return re.sub("(?<=[a-z])(?=[A-Z])", " ", name).capitalize()


_environment = jinja2.Environment(
    loader=jinja2.PackageLoader(__package__),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
    auto_reload=False,
)
_environment.filters.update(
    size=_size,
    day=_day,
    field_label=_field_label,
    predicate_label=_predicate_label,
    language_tag=language_tag,
    fixed_name=fixed_name,
    fixed_ref=fixed_ref,
    pid_url=pid_url,
    web_url=web_url,
)
_environment.globals["scripts"] = {name: Markup(text) for name, text in _SCRIPTS.items()}
