"""Tells the code page of text that is not Unicode. A file does not record it.

Statistics do badly on the few accents of a list of companies, so a Latin page is judged by
spelling: each word must use the letters of one language.
"""

import re

from indexledger.files.faults import Suspicion, Unreadable, quoted

# The letters beyond ASCII of each page's languages. The likeliest page comes first.
_ALPHABETS = {
    "cp1252": "àâçéèêëîïôöùûüœ äöüßé áéíñóúüºª áàâãçéêíóôõúºª àèéìòù åäöé æøåé áéíóúðþæö",
    "cp1250": "áčďéěíňóřšťúůýž ąćęłńóśźż áäčďéíĺľňóôŕšťúýž áéíóöőúüű čćđšž ăâîşţ",
    "cp1254": "âçğıîöşûü",
    "cp1257": "ąčęėįšųūž āčēģīķļņšūž äõöüšž",
}
# Western letters where no Western language puts them.
_MISPLACED = re.compile(r"^[èêìòùðõ].|[ìò].|ù.|.þ|õ(?!e)|[aeiou]è(?![lmnrsvdtcg])")
_OTHER_PAGES = [f"cp{page}" for page in (*range(1250, 1259), 874, 932, 949, 950)] + ["gbk"]
# Other scripts, read as cp1252, show as runs of accents or as symbols inside words.
_NOT_WESTERN = re.compile(r"[^\x00-\x7f\xa0]{4}|[a-zA-Z][¹³¿±¾¼£¥][a-z]|\ufffd")
_WORD = re.compile(rb"[A-Za-z\x80-\x9f\xa1-\xff]{2,}")
_SIGNS = re.compile("^[£¥](?=[A-Z]*$)|[€®©™°§«»·´\u2010-\u2026]")  # noqa: RUF001
_MAX_WORDS = 2_000
# How much the decoded text must resemble a language, from 0 to 1.
_MIN_COHERENCE = 0.3


def code_page(data: bytes, notes: list[str]) -> str:
    found = dict.fromkeys(word for word in _WORD.findall(data) if not word.isascii())
    words = list(found)[:_MAX_WORDS]
    languages = {page: [_languages(page, word) for word in words] for page in _ALPHABETS}
    if fitting := [page for page, found in languages.items() if all(found)]:
        # Western lists mix their languages. Of the other pages, one that needs no mixing wins.
        page, *rivals = sorted(
            fitting, key=lambda page: page != "cp1252" and _is_mixed(languages[page])
        )
    elif _NOT_WESTERN.search(data.decode("cp1252", errors="replace")):
        page, rivals = _by_statistics(data), []
    else:
        page, *rivals = _ALPHABETS
    notes.append(_note(data, words, page, rivals))
    return page


def _languages(page: str, word: bytes) -> set[str]:
    """The alphabets that can spell a word."""
    # Python lowers the Turkish dotted capital to an i and a combining dot.
    text = _SIGNS.sub("", word.decode(page, errors="replace")).lower().replace("\u0307", "")
    letters = {letter for letter in text if not letter.isascii()}
    if len(letters) == len(text) > 2 or (page == "cp1252" and _MISPLACED.search(text)):
        return set()
    return set(filter(letters.issubset, _ALPHABETS[page].split()))


def _is_mixed(languages: list[set[str]]) -> bool:
    return bool(languages) and not set.intersection(*languages)


def _note(data: bytes, words: list[bytes], page: str, rivals: list[str]) -> str:
    for rival in rivals:
        for word in words:
            ours, theirs = (word.decode(name, errors="replace") for name in (page, rival))
            if ours != theirs:
                return Suspicion(
                    f"not UTF-8; read as {page}, which gives {quoted(ours)} where {rival} gives "
                    f"{quoted(theirs)}. Settle it with --encoding."
                )
    text = data.decode(page, errors="replace")
    example = re.search(r"[^\n\r,;\t]{0,20}[^\x00-\x7f][^\n\r,;\t]{0,20}", text)
    shown = f", as in {quoted(example[0])}" if example else ""
    return f"not UTF-8; read as {page}{shown}. If that is wrong, add --encoding."


def _by_statistics(data: bytes) -> str:
    from charset_normalizer import from_bytes

    telling = b" ".join(cell for cell in re.split(rb"[\r\n,;\t]", data) if not cell.isascii())
    best = from_bytes(telling, cp_isolation=_OTHER_PAGES).best()
    if best is None:
        raise Unreadable("the encoding is not UTF-8 or a known code page. Add --encoding.")
    if best.coherence < _MIN_COHERENCE:
        raise Unreadable(
            "the file is not UTF-8, and has too little text to tell its code page. "
            f"Add --encoding; {best.encoding} is one that fits."
        )
    return best.encoding
