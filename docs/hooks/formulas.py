"""MkDocs hook: typeset each formula as MathML, which a browser shows with no script and no network."""

import html
import re

from latex2mathml.converter import convert

#: What the extension `pymdownx.arithmatex` makes of `$...$` and `$$...$$`.
FORMULA = re.compile(r'<(span|div) class="arithmatex">\\[(\[](.*?)\\[)\]]</\1>', re.DOTALL)


def on_page_content(page_html: str, **_: object) -> str:
    return FORMULA.sub(_typeset, page_html)


def _typeset(formula: re.Match[str]) -> str:
    tag, latex = formula.groups()
    mathml = convert(html.unescape(latex), display="block" if tag == "div" else "inline")
    # A browser sets "log" and "exp" close against what follows, unless it is told that they are operators.
    mathml = re.sub(
        r"<m[io]>(log|exp|max|min)</m[io]>", r'<mo lspace="0.1em" rspace="0.15em">\1</mo>', mathml
    )
    return f'<{tag} class="formula">{mathml}</{tag}>'
