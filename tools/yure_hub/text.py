"""Text that came from outside."""

import unicodedata


def plain(text: str) -> str:
    """One line without control characters, which PostgreSQL refuses and terminals obey."""
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() or c == "\u3000" else " " for c in text)


def folded(text: str) -> str:
    """The form in which names are compared, so that ｻｸﾗ finds サクラ and ３ finds 3."""
    return " ".join(plain(unicodedata.normalize("NFKC", text)).casefold().split())
