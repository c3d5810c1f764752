"""The XACML policy that keeps some versions of a datastream from the public, where a state would close them all."""

from collections.abc import Mapping, Sequence
from datetime import datetime, timedelta
from typing import NamedTuple

from .markup import date, escaped

POLICY_LABEL = "Closed versions"
_XACML = "urn:oasis:names:tc:xacml:1.0"
_FEDORA = "urn:fedora:names:fedora:2.1"
_STRING = "http://www.w3.org/2001/XMLSchema#string"


class Period(NamedTuple):
    """From `start` until just before `end`. None leaves that side open."""

    start: datetime | None
    end: datetime | None


def policy(closed: Mapping[Period, Sequence[str]], *, closes_list: bool) -> str:
    """`closed` has, for each period, the datastreams that only administrators may read as they were in it."""
    denied = [_reads(period, names) for period, names in closed.items()]
    if closes_list:
        listing = _any_of(_attribute("Action", f"{_FEDORA}:action:id"), [f"{_FEDORA}:action:id-listDatastreams"])
        denied.append(_apply("or", listing, _calls("viewItemIndex")))
    others = _apply("not", _apply("string-is-in", _value("administrator"), _attribute("Subject", "fedoraRole")))
    rules = (
        f'<Rule RuleId="{number}" Effect="Deny">'
        f'<Condition FunctionId="{_XACML}:function:and">{others}{tests}</Condition></Rule>\n'
        for number, tests in enumerate(denied, 1)
    )
    target = "".join(f"<{kind}s><Any{kind}/></{kind}s>" for kind in ("Subject", "Resource", "Action"))
    return (
        f'<Policy xmlns="{_XACML}:policy" PolicyId="gitrepo-closed-versions" '
        f'RuleCombiningAlgId="{_XACML}:rule-combining-algorithm:first-applicable">\n'
        "<Description>Keeps for administrators what the public could not see in gitrepo.</Description>\n"
        f"<Target>{target}</Target>\n{''.join(rules)}</Policy>"
    )


def _reads(period: Period, names: Sequence[str]) -> str:
    asked = _any_of(_attribute("Resource", f"{_FEDORA}:resource:datastream:id"), names)
    if "DC" in names:
        asked = _apply("or", asked, _calls("viewDublinCore"))
    bounds = {"greater-than-or-equal": period.start, "less-than": period.end and _next_second(period.end)}
    return asked + "".join(_as_of(comparison, moment) for comparison, moment in bounds.items() if moment)


def _calls(method: str) -> str:
    """Fedora's built-in methods show datastreams without asking who may read those."""
    return _any_of(_attribute("Resource", f"{_FEDORA}:resource:disseminator:method"), [method])


def _as_of(comparison: str, moment: datetime) -> str:
    """Fedora 3.8 gives the date as text, cut to the second. It gives the present if a request names none."""
    asked = _apply("string-one-and-only", _attribute("Resource", f"{_FEDORA}:resource:asOfDateTime"))
    return _apply(f"string-{comparison}", asked, _value(date(moment).partition(".")[0]))


def _next_second(moment: datetime) -> datetime | None:
    try:
        return moment + timedelta(milliseconds=999)
    except OverflowError:
        return None


def _any_of(attribute: str, texts: Sequence[str]) -> str:
    return _apply("string-at-least-one-member-of", attribute, _apply("string-bag", *map(_value, texts)))


def _apply(function: str, *arguments: str) -> str:
    return f'<Apply FunctionId="{_XACML}:function:{function}">{"".join(arguments)}</Apply>'


def _attribute(kind: str, name: str) -> str:
    return f'<{kind}AttributeDesignator AttributeId="{name}" DataType="{_STRING}"/>'


def _value(text: str) -> str:
    return f'<AttributeValue DataType="{_STRING}">{escaped(text)}</AttributeValue>'
