"""A number or a date as a spreadsheet shows it. Calamine gives the value alone: 42, where the user saw 0042."""

import re
from datetime import datetime, timedelta
from decimal import ROUND_HALF_UP, Decimal, localcontext

_TOKEN = re.compile(r'"[^"]*"?|\\.|[_*].|\[[^\]]*\]|(?i:general|am/pm)|.', re.DOTALL)
_DIGITS = ("0", "#", "?")


def plain_number(value: float) -> str:
    """With the fifteen digits that a spreadsheet keeps, and no exponent, so that an ISBN stays whole."""
    return format(Decimal(f"{value:.15g}"), "f")


def shown_date(
    moment: datetime, *, year: bool, month: bool, day: bool, time: bool = False, seconds: bool = False
) -> str:
    """The parts that the user saw, with the year first: their order was up to the user's computer."""
    if year:
        date = moment.date().isoformat()[: 10 if day else 7 if month else 4]
    else:
        date = " ".join([str(moment.day)] * day + [moment.strftime("%b")] * month)
    return " ".join(filter(None, (date, moment.time().isoformat("seconds" if seconds else "minutes") * time)))


def shown(value: float, code: str, day_zero: datetime) -> str:
    """`code` is the cell's number format. One that is not understood gives the plain number."""
    sections: list[list[str]] = [[]]
    for token in _TOKEN.findall(code[:255]):
        sections.append([]) if token == ";" else sections[-1].append(token)
    tokens = sections[0]
    letters = "".join(each for each in tokens if len(each) == 1 or re.fullmatch(r"(?i)\[[hms]+\]", each)).lower()
    if re.search("[ymdhs]", letters):
        return _moment(value, letters, day_zero)
    if value < 0 and len(sections) > 1:
        return _number(-value, sections[1]) or plain_number(value)
    number = _number(abs(value), tokens)
    return "-" * (value < 0) + number if number else plain_number(value)


def _moment(value: float, letters: str, day_zero: datetime) -> str:
    time, seconds = bool(re.search("[hs]", letters)), round(value * 86400)
    if "[" in letters:  # a length of time, which may pass 24 hours
        return f"{seconds // 3600}:{seconds // 60 % 60:02}" + f":{seconds % 60:02}" * ("s" in letters)
    month = "m" in re.sub(r"h+\W*m+|m+\W*s+", "", letters)
    try:
        moment = day_zero + timedelta(seconds=seconds)
    except OverflowError:
        return plain_number(value)
    return shown_date(moment, year="y" in letters, month=month, day="d" in letters, time=time, seconds="s" in letters)


def _number(value: float, tokens: list[str]) -> str | None:
    places = [at for at, token in enumerate(tokens) if token in _DIGITS]
    if not places:
        general = [plain_number(value) if each.lower() == "general" else _literal(each) for each in tokens]
        return "".join(general).strip() if "general" in map(str.lower, tokens) else None
    body = tokens[places[0] : places[-1] + 1]
    if {"E", "e"}.intersection(body) or ("/" in body and "?" in body) or tokens[places[-1] + 1 :][:1] == [","]:
        return None  # an exponent, a fraction or thousands: all hide what was typed
    point = tokens.index(".") if "." in tokens[: places[-1]] else places[-1] + 1
    whole, decimals = [at for at in places if at < point], [at for at in places if at > point]
    with localcontext(prec=700, rounding=ROUND_HALF_UP):
        digits, _, fraction = f"{Decimal(plain_number(value)) * 100 ** ('%' in tokens):.{len(decimals)}f}".partition(
            "."
        )
    digits = digits.lstrip("0").zfill(sum(tokens[at] == "0" for at in whole))
    fraction = fraction.rstrip("0").ljust(sum(tokens[at] == "0" for at in decimals), "0")
    parts = [
        "" if at in places or (token == "," and at < point) else _literal(token) for at, token in enumerate(tokens)
    ]
    if "," in body and digits:
        digits, whole = f"{int(digits):,}", whole[:1]
    for at in reversed(whole[1:]):  # digits may have text between them, as in 000-00
        digits, parts[at] = digits[:-1], digits[-1:]
    parts[whole[0] if whole else point] = digits + parts[whole[0] if whole else point]
    if decimals:
        parts[decimals[0]] = fraction
    return "".join(parts).strip()


def _literal(token: str) -> str:
    if token[0] == "[":
        return token[2:-1].partition("-")[0] if token.startswith("[$") else ""
    return {'"': token.strip('"'), "\\": token[1:], "_": "", "*": ""}.get(token[0], token)
