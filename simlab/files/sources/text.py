"""From bytes to text, in whatever encoding it was saved."""

import codecs
import re
import unicodedata

from simlab.files.request import Request
from simlab.files.sources.binaries import refuse_binary
from simlab.support.errors import some

_NOT_WESTERN = re.compile(r"[^\x00-\x7fÀ-öø-ÿŒœ°±µ²€£§«»‘’“”–—…\xa0]|[^\x00-\x7f]{3}")
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_ENCODINGS = ("cp1252", "cp1250", "cp1251", "mac-roman", "cp850", "shift-jis", "gb18030", "utf-16")


def text_of(content: bytes, request: Request) -> str:
    text = _decode(content, request).replace("\r\n", "\n").replace("\r", "\n")
    if not text.isascii():
        text = unicodedata.normalize("NFC", text).replace("\ufeff", "").replace("\u200b", "")
    if "\0" in text:
        problem = "a zero byte stands here, as in a binary file. Save the data as CSV or xlsx."
        raise request.fault(problem, text.count("\n", 0, text.index("\0")) + 1)
    if not text or text.isspace():
        raise request.fault("the file is empty.")
    return text.removesuffix("\x1a")  # the end-of-file mark of DOS programs


def _decode(content: bytes, request: Request) -> str:
    stated = next((name for mark, name in _MARKS.items() if content.startswith(mark)), None)
    encoding = stated or request.options.encoding or _wide_encoding(content[:2000])
    refuse_binary(content, request, by_bytes=not encoding)
    try:
        return content.decode(encoding or "utf-8")
    except (LookupError, UnicodeError):
        if encoding:
            problem = f"it cannot be read as {encoding}. Give its --encoding, or save it as UTF-8."
            raise request.ask("encoding", problem, choices=_ENCODINGS) from None
    return _legacy(content, request)


def _wide_encoding(start: bytes) -> str | None:
    """UTF-16 without its mark shows as a zero in every other byte."""
    for encoding, high in (("utf-16-le", start[1::2]), ("utf-16-be", start[::2])):
        if high.count(0) > len(high) / 2 and b"\0\0\0" not in start:
            return encoding
    return None


def _legacy(content: bytes, request: Request) -> str:
    """Decode a code page. Only names can differ between them, so a note shows one to check."""
    from charset_normalizer import from_bytes

    mixed = content.decode("utf-8", "replace")
    if 3 * mixed.count("\ufffd") < len(mixed) - len(mixed.encode("ascii", "ignore")) - 1:
        line = len(mixed[: mixed.index("\ufffd") + 1].splitlines())
        problem = "a character here is not UTF-8, as the rest is. Retype it, or give --encoding."
        raise request.ask("encoding", problem, choices=_ENCODINGS, line=line)
    accented = [line for line in content.splitlines() if not line.isascii()][:200]
    sample = b"\n".join(accented)
    western = not _NOT_WESTERN.search(sample.decode("cp1252", "replace"))
    best = None if western else from_bytes(sample).best()
    encoding = best.encoding if best else "cp1252"
    try:
        text = content.decode(encoding)
    except UnicodeError:
        problem = "its encoding is unknown. Give --encoding, or save it as UTF-8."
        raise request.ask("encoding", problem, choices=_ENCODINGS) from None
    example = some([line.decode(encoding, "replace").strip() for line in accented[:1]])
    request.note(
        f'The file is not UTF-8 and was read as {encoding}. If "{example}" looks wrong, '
        "give --encoding."
    )
    return text
