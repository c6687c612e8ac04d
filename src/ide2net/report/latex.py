"""Turn any text into LaTeX that prints it as it stands, with pdflatex and no package."""

import logging
import re
import unicodedata

_SIGNS = {
    "&": r"\&",
    "%": r"\%",
    "$": r"\$",
    "#": r"\#",
    "_": r"\_",
    "{": r"\{",
    "}": r"\}",
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    '"': r"\texttt{\char34}",
    "`": "{}`",  # which would join a ! or ? before it into another sign
    "[": "{[}",
    "]": "{]}",
    "*": "{*}",
    **{sign: sign for sign in "ßæÆœŒøØłŁı–—‘’“”…§¡¿"},  # LaTeX knows these itself
    **dict(zip("ΑΒΕΖΗΙΚΜΝΟΡΤΧο", "ABEZHIKMNOPTXo", strict=True)),  # Greek that looks like Latin
}
_MATHEMATICS = {
    **{sign: sign for sign in "<>|"},
    **{sign: f"^{digit}" for digit, sign in enumerate("⁰¹²³⁴⁵⁶⁷⁸⁹")},
    **{sign: f"_{digit}" for digit, sign in enumerate("₀₁₂₃₄₅₆₇₈₉")},
    "⁺": "^+",
    "⁻": "^-",
    "°": r"^\circ",
    "′": "'",
    "−": "-",
    "µ": r"\mu",  # the prefix micro, which is another character than the Greek letter
    "±": r"\pm",
    "×": r"\times",
    "·": r"\cdot",
    "≈": r"\approx",
    "≠": r"\neq",
    "≤": r"\leq",
    "≥": r"\geq",
    "→": r"\rightarrow",
    "∞": r"\infty",
    "√": r"\surd",
    "†": r"\dagger",
    "‖": r"\|",
    "ℓ": r"\ell",
    "ϵ": r"\epsilon",
    "ϑ": r"\vartheta",
    "ϕ": r"\phi",
    "ς": r"\varsigma",
    "λ": r"\lambda",  # which Unicode spells without the b
    "Λ": r"\Lambda",
}
_GREEK = "αβγδεζηθικμνξπρστυφχψωΓΔΘΞΠΣΥΦΨΩ"  # whose commands are their names
_ACCENTS = {
    "\N{COMBINING GRAVE ACCENT}": "`",
    "\N{COMBINING ACUTE ACCENT}": "'",
    "\N{COMBINING CIRCUMFLEX ACCENT}": "^",
    "\N{COMBINING TILDE}": "~",
    "\N{COMBINING MACRON}": "=",
    "\N{COMBINING BREVE}": "u",
    "\N{COMBINING DOT ABOVE}": ".",
    "\N{COMBINING DIAERESIS}": '"',
    "\N{COMBINING RING ABOVE}": "r",
    "\N{COMBINING DOUBLE ACUTE ACCENT}": "H",
    "\N{COMBINING CARON}": "v",
    "\N{COMBINING CEDILLA}": "c",
}

log = logging.getLogger("ide2net")


def as_latex(text: str) -> str:
    """Escape one line of text. A character that pdflatex lacks is shown by its Unicode number."""
    characters = unicodedata.normalize("NFC", text)
    escaped = "".join(map(_character, characters))
    return re.sub(r"-(?=-)", "-{}", escaped)  # two hyphens would become a dash


def with_typeset_numbers(latex: str) -> str:
    """Give the numbers in escaped text real minus signs, and powers of ten in place of an e."""
    latex = re.sub(r"(?<![\w}])-(?=\d)", "$-$", latex)
    return re.sub(r"(\d(?:\.\d+)?)e\+?(-?)0?(\d+)", r"$\1{\\times}10^{\2\3}$", latex)


def _character(character: str) -> str:
    if character in _SIGNS:
        return _SIGNS[character]
    if character in _MATHEMATICS:
        return f"${_MATHEMATICS[character]}$"
    if character in _GREEK:
        name = unicodedata.name(character).split()[-1]
        command = name.lower() if character.islower() else name.title()
        return rf"$\{command}$"
    if character.isascii() and character.isprintable():
        return character

    decomposed = unicodedata.normalize("NFD", character)
    letter = decomposed[0]
    accent = _ACCENTS.get(decomposed[1:])
    if letter.isascii() and letter.isalpha() and accent:
        return rf"\{accent}{{{letter}}}"

    number = f"U+{ord(character):04X}"
    log.warning(f"pdflatex cannot print {character!r}, so the LaTeX table has ({number}) for it.")
    return f"({number})"
