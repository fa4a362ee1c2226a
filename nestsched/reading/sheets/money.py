"""Money is a plain number. A currency beside it is read, so that two of them are never added up as one."""

import re
from dataclasses import dataclass

from nestsched.model.errors import quoted
from nestsched.model.questions import Interview, Question

_SIGNS = {
    "€": "EUR",
    "EURO": "EUR",
    "US$": "USD",
    "$": "USD",
    "£": "GBP",
    "¥": "JPY",
    "₹": "INR",
    "FR.": "CHF",
    "ZŁ": "PLN",
}
_CODES = "EUR|USD|GBP|CHF|JPY|CNY|INR|CAD|AUD|SEK|NOK|DKK|PLN|CZK|HUF|KRW|SGD|BRL|MXN"
_CURRENCY = re.compile(rf"US\$|[€$£¥₹](?!-)|(?<![^\W\d_])(?:euro|{_CODES}|zł|fr\.)(?![^\W\d_])", re.IGNORECASE)


def currency_in(text: str) -> str | None:
    """Its code. In a number format, `[$` only opens the brackets."""
    found = _CURRENCY.search(text.replace("[$", "["))
    return found and _SIGNS.get(found[0].upper(), found[0].upper())


def without_currency(text: str) -> str:
    """Also without the dash of '55,-'."""
    return re.sub(r"[.,][-–—]+$", "", _CURRENCY.sub("", text).strip())


@dataclass
class Currencies:
    """The shop's `own` is the first that is met."""

    interview: Interview
    own: str | None = None

    def worth(self, currency: str | None, place: str) -> float:
        """In the shop's own."""
        self.own = self.own or currency
        if currency in (None, self.own):
            return 1.0
        doubt = (
            f"it has amounts in {quoted(currency)}, and others are in {self.own}. How many {self.own} is 1 {currency}?"
        )
        answer = self.interview.ask_number(Question(f"exchange_rate.{currency}", doubt, example="0.92", place=place))
        return answer if isinstance(answer, float) else 1.0
