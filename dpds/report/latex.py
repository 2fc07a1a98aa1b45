"""Any text as LaTeX that pdflatex accepts with no package: `text.translate(LATEX)`."""

import string
import unicodedata

_GREEK = {
    **dict(zip("αβγδεζηθικλμνξπρσςτυφχψω", (
        *("alpha", "beta", "gamma", "delta", "varepsilon", "zeta", "eta", "theta", "iota", "kappa"),
        *("lambda", "mu", "nu", "xi", "pi", "rho", "sigma", "varsigma", "tau", "upsilon", "varphi"),
        *("chi", "psi", "omega"),
    ), strict=True)),
    **{"Γ": "Gamma", "Δ": "Delta", "Θ": "Theta", "Λ": "Lambda", "Ξ": "Xi", "Π": "Pi"},
    **{"Σ": "Sigma", "Υ": "Upsilon", "Φ": "Phi", "Ψ": "Psi", "Ω": "Omega"},
    **{"ϵ": "epsilon", "ϑ": "vartheta", "ϕ": "phi", "µ": "mu"},
}  # fmt: skip
_SIGNS = {
    **{"≤": "leq", "≥": "geq", "≠": "neq", "≈": "approx", "≡": "equiv", "∼": "sim", "∝": "propto"},
    **{"≪": "ll", "≫": "gg", "±": "pm", "∓": "mp", "×": "times", "÷": "div", "·": "cdot"},
    **{"→": "rightarrow", "←": "leftarrow", "↔": "leftrightarrow", "⇒": "Rightarrow"},
    **{"↑": "uparrow", "↓": "downarrow", "∞": "infty", "∈": "in", "∑": "sum", "√": "surd"},
    **{"∂": "partial", "∇": "nabla", "ℓ": "ell", "†": "dagger", "‡": "ddagger", "∗": "ast"},
}
_LIKE_LATIN = dict(zip("ΑΒΕΖΗΙΚΜΝΟΡΤΧο", "ABEZHIKMNOPTXo", strict=True))
_RAISED = dict(zip("⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻", "0123456789+-", strict=True))
_LOWERED = dict(zip("₀₁₂₃₄₅₆₇₈₉", string.digits, strict=True))
_REPLACED = (
    {character: "\\" + character for character in "&%$#_{}"}
    | {character: f"${character}$" for character in "<>|"}
    # After the end of a row, a bracket or a star would be read as part of the command.
    | {character: f"{{{character}}}" for character in "[]*"}
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
    | {"§": r"\S{}", "¶": r"\P{}", "−": "$-$", "°": r"$^\circ$"}
    | {character: f"$\\{name}$" for character, name in (_GREEK | _SIGNS).items()}
    | {character: f"$^{{{digit}}}$" for character, digit in _RAISED.items()}
    | {character: f"$_{{{digit}}}$" for character, digit in _LOWERED.items()}
    | _LIKE_LATIN
)
_IN_THE_DEFAULT_FONT = string.printable + "ßæÆœŒøØłŁı–—‘’“”…¡¿£"
_OGONEK = "\u0328"  # the one accent of the Latin letters below U+0180 that the default font lacks


class _Translation(dict[int, str]):
    def __missing__(self, code: int) -> str:
        character = chr(code)
        if character.isspace() or unicodedata.category(character) == "Cc":
            return " "
        letter, *accents = list(unicodedata.normalize("NFD", character))
        accented = code < 0x180 and letter in string.ascii_letters and _OGONEK not in accents
        if accented or character in _IN_THE_DEFAULT_FONT:
            return character
        # XeLaTeX and LuaLaTeX print the character, and pdflatex its number.
        return rf"\ifx\Umathchar\undefined(U+{code:04X})\else {character}\fi{{}}"


LATEX = _Translation(str.maketrans(_REPLACED))
