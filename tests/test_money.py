from decimal import Decimal

import pytest
from babel.numbers import format_currency
from hypothesis import given, settings
from hypothesis import strategies as st

from supabill import money


@pytest.mark.parametrize(
    ("typed", "currency", "amount"),
    [
        ("49,90", "brl", "49.90"),
        ("49.90", "brl", "49.90"),
        ("49,9", "brl", "49.90"),
        ("R$ 1.299,00", "brl", "1299"),
        (" r$\u00a01.299,00\r\n", "brl", "1299"),
        ("1,299.00 BRL", "brl", "1299"),
        ("1.299.000", "brl", "1299000"),
        ("0,500", "kwd", "0.5"),
        ("1\u202f299,00 €", "eur", "1299"),
        ("US$9.99", "usd", "9.99"),
        ("$9.99", "cad", "9.99"),
        ("\uffe51500", "jpy", "1500"),
        ("₹499", "inr", "499"),
    ],
)
def test_an_amount_is_read_as_people_type_it(typed, currency, amount):
    assert money.parse(typed, currency) == Decimal(amount)


@pytest.mark.parametrize("typed", ["1.299", "1,299", "R$ 49.900"])
def test_one_separator_before_three_digits_is_ambiguous(typed):
    with pytest.raises(ValueError, match="ambiguous"):
        money.parse(typed, "brl")


@pytest.mark.parametrize("typed", ["US$ 10", "10 USD", "€10", "10 mil", "10k", "49,90/mês"])
def test_another_currency_or_a_word_is_not_dropped(typed):
    with pytest.raises(ValueError, match="not an amount in BRL"):
        money.parse(typed, "brl")


@pytest.mark.parametrize("typed", ["", "free", "-5", "1e3", "NaN", "49,", "1,2,3", "49 90", "1_0"])
def test_anything_else_is_no_amount(typed):
    with pytest.raises(ValueError, match="no amount"):
        money.parse(typed, "brl")


@settings(derandomize=True, database=None, deadline=None)
@given(st.integers(1, 10**12), st.sampled_from(["en", "pt_BR", "de", "fr"]))
def test_a_price_copied_from_a_page_is_read_exactly(minor, locale):
    amount = Decimal(minor).scaleb(-2)

    assert money.parse(format_currency(amount, "BRL", locale=locale), "brl") == amount


@pytest.mark.parametrize(
    ("minor", "currency", "exponent", "shown"),
    [
        (4990, "brl", 2, "R$49.90"),
        (1500, "jpy", None, "¥1,500"),
        (3250, "kwd", 3, "KWD3.250"),
        (1255, "iqd", 3, "IQD1.255"),
    ],
)
def test_an_amount_is_shown_in_its_currencys_units(minor, currency, exponent, shown):
    assert money.show(minor, currency, exponent) == shown
