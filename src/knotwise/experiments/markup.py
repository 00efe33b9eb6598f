"""Text and numbers for LaTeX."""

import math

_SPECIAL = {character: f"\\{character}" for character in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",
    "]": "{]}",
    "\n": " ",
    "\r": " ",
}


def latex_text(text: object) -> str:
    return "".join(_SPECIAL.get(character, character) for character in str(text))


def rounded(value: object, digits: int = 3) -> str:
    """A number as a table shows it; nothing for NaN."""
    if not isinstance(value, float):
        return str(value)
    if math.isnan(value):
        return ""
    if value.is_integer() and abs(value) < 1e9:
        return str(int(value))
    if 1e-2 <= abs(value) < 1e5:
        return f"{value:.{max(digits - 1 - math.floor(math.log10(abs(value))), 0)}f}"
    mantissa, _, exponent = f"{value:.{min(digits, 3) - 1}e}".partition("e")
    return f"{mantissa}e{int(exponent)}" if exponent else mantissa
