"""This module has the grammar of written numbers, and reads one of them."""

from __future__ import annotations

import re
import unicodedata
from decimal import Decimal
from functools import lru_cache
from typing import NamedTuple

LONGEST_NUMBER = 120  # bytes
MOST_LETTERS = 6  # in a currency's name and an exponent together

# Only known codes count, so that an id such as WEB100 is no number. They are those of ISO 4217, and of a few coins.
_CODES = """
AED AFN ALL AMD ANG AOA ARS AUD AWG AZN BAM BBD BDT BGN BHD BIF BMD BND BOB BRL BSD BTN BWP BYN BZD CAD CDF CHF CLP CNH
CNY COP CRC CUP CVE CZK DJF DKK DOP DZD EGP ERN ETB EUR FJD FKP GBP GEL GHS GIP GMD GNF GTQ GYD HKD HNL HRK HTG HUF IDR
ILS INR IQD IRR ISK JMD JOD JPY KES KGS KHR KMF KPW KRW KWD KYD KZT LAK LBP LKR LRD LSL LYD MAD MDL MGA MKD MMK MNT MOP
MRU MUR MVR MWK MXN MYR MZN NAD NGN NIO NOK NPR NZD OMR PAB PEN PGK PHP PKR PLN PYG QAR RMB RON RSD RUB RWF SAR SBD SCR
SDG SEK SGD SHP SLE SOS SRD SSP STN SYP SZL THB TJS TMT TND TOP TRY TTD TWD TZS UAH UGX USD UYU UZS VES VND VUV WST XAF
XCD XCG XOF XPF YER ZAR ZMW ZWG BTC ETH USDC USDT
"""
_ABBREVIATIONS = "kr Kr zł Kč Ft Fr SFr Rs Rp RM lei TL руб грн лв 円 元 원 Euro euro usd eur gbp chf"
_CURRENCIES = frozenset([*_CODES.split(), *_ABBREVIATIONS.split()])
_COUNTRY = re.compile("[A-Z]{0,3}")  # before a sign, as in US$ and R$
_LOOKALIKES = str.maketrans("\u00a0\u2007\u2009\u202f\u2019\u02bc\u2212\u2013", "    ''--")
_LOOKALIKES |= {0xFF00 + k: 0x20 + k for k in range(1, 0x40)}  # the wide forms of East Asian keyboards
_PARTS = re.compile(
    r"(?P<before>[^0-9]*?)(?P<body>[0-9]([0-9.,' ]*[0-9])?[.,]?|(?<![^\W\d])[.,][0-9]+)"
    r"([eE](?P<exponent>[-+]?[0-9]{1,3}))?(?P<after>[^0-9]*)"
)
# Groups have three digits. In India, all but the last have two.
_BODIES = {
    mark: re.compile(
        rf"(?P<whole>[0-9]*|[1-9][0-9]{{0,2}}(?P<gap>[{other}' ])[0-9]{{3}}((?P=gap)[0-9]{{3}})*"
        rf"|[1-9][0-9]?(,[0-9]{{2}})+,[0-9]{{3}})([{mark}](?P<fraction>[0-9]*))?"
    )
    for mark, other in (".,", ",.")
}
_SIGNS = {"#": False, "+#": False, "#+": False, "-#": True, "#-": True, "(#)": True}  # whether each is negative


class Notation(NamedTuple):
    """How a number is written. It depends on the digits only in whether each run of them begins with 0."""

    is_negative: bool
    decimals: int  # how many digits follow the decimal mark; 0 if the number is ambiguous
    mark: str  # the decimal mark that it shows, or ""
    ambiguous_mark: str  # the point or comma that may mark either decimals or thousands, or ""
    exponent_digits: int
    exponent_sign: int
    currency: str
    is_padded: bool  # it has leading zeros, like the id 007


@lru_cache(4096)
def notation_of(text: str) -> Notation | None:
    """Return how the number in a text is written, or None if the text is no number.

    >>> notation_of("(1.234,50 €)")[:3]
    (True, 2, ',')
    """
    # A spreadsheet guards a sign with an apostrophe.
    parts = _PARTS.fullmatch(text.translate(_LOOKALIKES).removeprefix("'"))
    if parts is None:
        return None
    body = parts["body"]
    after = parts["after"].lstrip("-") if body[-1] in ".," else parts["after"]  # 50,- has no cents, and no sign
    around = f"{parts['before']}#{after}"
    currencies = re.findall(r"[^-+()# ]+", around)
    signs = re.sub(r"[^-+()#]", "", around)
    readings = {mark: found for mark, pattern in _BODIES.items() if (found := pattern.fullmatch(body))}
    if "," in readings and "," in readings[","]["whole"]:  # India's groups go with a decimal point only
        del readings[","]
    if not readings or signs not in _SIGNS or len(currencies) > 1 or not all(map(_is_currency, currencies)):
        return None
    mark, reading = next(iter(readings.items()))
    ambiguous_mark = re.sub("[^.,]", "", body) if len(readings) == 2 else ""
    if ambiguous_mark and parts["exponent"]:  # nobody groups thousands before an exponent
        mark, reading = ambiguous_mark, readings[ambiguous_mark]
        ambiguous_mark = ""
    exponent = parts["exponent"] or ""
    return Notation(
        is_negative=_SIGNS[signs],
        decimals=0 if ambiguous_mark else len(reading["fraction"] or ""),
        mark=mark if re.search("[.,]", body) and not ambiguous_mark else "",
        ambiguous_mark=ambiguous_mark,
        exponent_digits=len(exponent.lstrip("-+")),
        exponent_sign=-1 if exponent.startswith("-") else 1,
        currency="".join(currencies),
        is_padded=bool(re.match("0[0-9]", body)),
    )


def number_of(text: str, mark: str = ".") -> Decimal | None:
    """Return the number in a text, or None. `mark` is the decimal mark, which only an ambiguous number needs.

    >>> number_of("$12,500.00"), number_of("1.234", ","), number_of("n/a")
    (Decimal('12500.00'), Decimal('1234'), None)
    """
    if len(text) > LONGEST_NUMBER or (notation := notation_of(text)) is None:
        return None
    digits = re.sub("[^0-9]", "", text.translate(_LOOKALIKES))
    cut = len(digits) - notation.exponent_digits
    decimals = 3 if notation.ambiguous_mark == mark else notation.decimals
    exponent = notation.exponent_sign * int(digits[cut:] or 0) - decimals
    return Decimal(f"{'-' * notation.is_negative}{digits[:cut]}e{exponent}")


def _is_currency(word: str) -> bool:
    is_sign = unicodedata.category(word[-1]) == "Sc" and _COUNTRY.fullmatch(word[:-1])
    return bool(is_sign) or word.removesuffix(".") in _CURRENCIES
