"""Numbers and letters as a controller can read them."""

import unicodedata


def decimal(value: float) -> str:
    """Spell a number with no exponent, and with no more decimals than it needs, up to nine.

    >>> decimal(-2.5e-5), decimal(-1e-12), decimal(100)
    ('-0.000025', '0.0', '100.0')
    """
    text = f"{value:z.9f}".rstrip("0")
    return text + "0" if text.endswith(".") else text


def unaccented(text: str) -> str:
    """
    >>> unaccented("Fräse")
    'Frase'
    """
    return "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
