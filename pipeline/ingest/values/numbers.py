"""One number from its text, with either decimal mark, grouped thousands and a currency."""

import re
from functools import lru_cache

MARKS = (".", ",")

_SIGN = r"[A-Z]{0,2}\$|[€£¥₹₽₩₺₪฿₴₦₫₱]|[A-Za-z]{3}|[Kk]r\.?|zł|Kč|Ft|Fr\.?|Rs\.?"
_WITH_CURRENCY = re.compile(
    rf"(?:({_SIGN}) ?)?\+?([0-9.,' ]*?[0-9.](?:[eE][-+]?[0-9]{{1,2}})?)(?:[.,]-)?(?: ?({_SIGN}))?"
)
_WITH_EXPONENT = re.compile(r"[0-9]+([.,][0-9]*)?[eE][-+]?[0-9]+")
_GROUPED = {
    mark: re.compile(
        rf"(?:[0-9]*|[1-9][0-9]{{0,2}}([{other}' ])(?:[0-9]{{3}}\1)*[0-9]{{3}}"
        rf"|[1-9][0-9]?(?:{other}[0-9]{{2}})+{other}[0-9]{{3}})"
        rf"(?:[{mark}][0-9]*)?"
    )
    for mark, other in ((".", ","), (",", r"\."))
}
_DOLLARS = "USD CAD AUD NZD SGD HKD TWD MXN ARS CLP COP BRL FJD"
_CODES = {
    "€": "EUR", "£": "GBP", "¥": "JPY CNY", "₹": "INR", "₽": "RUB", "₩": "KRW", "₺": "TRY", "₪": "ILS",
    "฿": "THB", "₴": "UAH", "₦": "NGN", "₫": "VND", "₱": "PHP", "$": _DOLLARS, "US$": "USD", "C$": "CAD",
    "CA$": "CAD", "A$": "AUD", "AU$": "AUD", "NZ$": "NZD", "S$": "SGD", "HK$": "HKD", "R$": "BRL",
    "KR": "SEK NOK DKK ISK", "ZŁ": "PLN", "KČ": "CZK", "FT": "HUF", "FR": "CHF", "RS": "INR PKR LKR NPR",
}  # fmt: skip


_NEGATIVE = re.compile(r"[-−–] ?(.+)|\((.+)\)|(.*[0-9])-")  # as ledgers write it: -2, (2) or 2-


def _unsigned(text: str) -> tuple[str, int]:
    match = _NEGATIVE.fullmatch(text)
    return (match[1] or match[2] or match[3], -1) if match else (text, 1)


def split_currency(text: str) -> tuple[str, str]:
    """The digits with their marks, and the currency's sign or code. Both empty if it is not a number."""
    match = _WITH_CURRENCY.fullmatch(" ".join(_unsigned(text)[0].replace("’", "'").split()))
    if not match or (match[1] and match[3] and not is_same_currency(match[1], match[3])):
        return "", ""
    return match[2], max(match[1] or "", match[3] or "", key=len).upper().rstrip(".")


def is_same_currency(one: str, other: str) -> bool:
    """Whether two signs or codes can mean one currency, as $ and CAD can."""
    first, second = (set(_CODES.get(name.upper(), name.upper()).split()) for name in (one, other))
    return bool(first & second)


@lru_cache(maxsize=50_000)
def readings(text: str) -> dict[str, float]:
    """The number under each decimal mark with which the text is one."""
    digits, sign = split_currency(text)[0], _unsigned(text)[1]
    if _WITH_EXPONENT.fullmatch(digits):
        return dict.fromkeys(MARKS, sign * float(digits.replace(",", ".")))
    return {
        mark: sign * float(re.sub(f"[^0-9{mark}]", "", digits).replace(",", "."))
        for mark, form in _GROUPED.items()
        if digits.strip(".,") and form.fullmatch(digits)
    }
