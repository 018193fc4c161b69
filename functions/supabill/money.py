"""Amounts as people type and read them."""

import re
from decimal import Decimal

from babel.numbers import format_currency, get_currency_precision

# The separator of decimals, then that of thousands. Spaces may group thousands in either.
_STYLES = ((".", ","), (",", "."))
_AMOUNT = re.compile(r"(?:[A-Za-z]{0,3}[$€£¥]?)\s*([0-9][0-9.,\s]*?)\s*(?:[A-Za-z]{3}|[$€£¥])?")


def parse(typed: str) -> Decimal:
    """An amount in major units. Raises ValueError rather than guess which separator is which."""
    match = _AMOUNT.fullmatch(typed.strip())
    digits = re.sub(r"\s", " ", match[1]) if match else ""
    readings = set()
    for point, group in _STYLES:
        whole = rf"[0-9]+|[1-9][0-9]{{0,2}}(?:[{group} ][0-9]{{3}})+"
        if found := re.fullmatch(rf"({whole})(?:[{point}]([0-9]+))?", digits):
            readings.add(Decimal(f"{re.sub(r'[^0-9]', '', found[1])}.{found[2] or 0}"))
    if not readings:
        raise ValueError("it is no amount. Write it like 49.90, 49,90 or R$ 1.299,00")
    if len(readings) > 1:
        raise ValueError(
            "it is ambiguous. Write 1299 or 1.299,00 for thousands, 1.2990 for decimals"
        )
    return readings.pop()


def show(amount_minor: int, currency: str, exponent: int | None = None) -> str:
    """Give the exponent where the database has said it."""
    if exponent is None:
        exponent = get_currency_precision(currency.upper())
    return format_currency(Decimal(amount_minor).scaleb(-exponent), currency.upper(), locale="en")
