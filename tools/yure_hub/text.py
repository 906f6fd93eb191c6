"""Text that came from outside."""

import re
import unicodedata

from yure.parsing.textfile import narrow

_DIGITS = dict(zip("〇一二三四五六七八九", range(10), strict=True))
_KANJI_NUMBER = re.compile("[〇一二三四五六七八九十百千]+(?=丁目|番|号|条)")
_DIVIDER = re.compile(r"(?<=\d) ?(?:(?:丁目|番地の?|番)-?|[-ー―—─]|ノ(?=\d)) ?")
_PHONE = re.compile(r"(?<![\d-])0(?:-?\d){9,10}(?![\d-])")
_KATAKANA: dict[int, int] = {code: code + 0x60 for code in range(ord("ぁ"), ord("ゖ") + 1)}
_KATAKANA |= dict.fromkeys(map(ord, "ヶヵ"), ord("ケ"))


def plain(text: str) -> str:
    """One line without control characters, which PostgreSQL refuses and terminals obey."""
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() or c == "\u3000" else " " for c in text)


def folded(text: str) -> str:
    """The form in which names are compared, so that ｻｸﾗ finds サクラ and ３ finds 3."""
    return " ".join(plain(unicodedata.normalize("NFKC", text)).casefold().split())


def searchable(text: str) -> str:
    """One spelling for an address: さくら町一丁目2番3号 gives "サクラ町 1-2-3".

    The only spaces left stand before numbers, and mark where each begins.
    """
    text = _KANJI_NUMBER.sub(lambda found: str(_number(found[0])), folded(narrow(text)))
    text = _DIVIDER.sub("-", text.replace("番地の", "番").translate(_KATAKANA))
    text = _PHONE.sub(lambda found: found[0].replace("-", ""), re.sub(r"(?<=\d)号", " ", text))
    text = re.sub(r"(?<!\d) | (?!\d)", "", text)
    return re.sub(r"(?<![\d -])(?=\d)", " ", text)


def search_term(text: str) -> str:
    """What to look for in `searchable` text. 1丁目 finds neither 11丁目 nor 2丁目1番."""
    term = searchable(text)
    if re.fullmatch(r" \d+-", term):
        return term
    # An address may end at its lot, as 1-2 does for 1丁目2番地.
    return re.sub(r"(?<=-)(\d+)-$", r"\1", term.lstrip())


def _number(kanji: str) -> int:
    total = run = 0
    for character in kanji[:12]:
        if character in _DIGITS:
            run = 10 * run + _DIGITS[character]
        else:
            total, run = total + (run or 1) * 10 ** ("十百千".index(character) + 1), 0
    return total + run
