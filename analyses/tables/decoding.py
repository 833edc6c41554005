"""From the bytes of a text file to UTF-8 with line feeds."""

import codecs
import re
import unicodedata

from analyses.tables.options import ReadOptions, TableError

_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_OTHER_FORMATS = {
    rb"%PDF-": "a PDF document",
    rb"\x89PNG|\xff\xd8\xff|GIF8[79]a": "a picture",
    rb"\x1f\x8b|7z\xbc\xaf|Rar!\x1a": "a compressed archive",
    rb"(?i)\s*<(\?xml|!doctype|html|table)": "a web page or XML",
    rb'\s*(\[\s*)?\{\s*"|\s*\[\s*\[': "JSON",
    rb"\{\\rtf": "a word-processor document",
}
_CODE_PAGES = ["cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp874", "cp850", "mac_roman", "koi8_r"]
_EAST_ASIAN = ["cp932", "gb18030", "cp949", "big5", "euc_jp"]
_SAMPLE = 2**16
_CURE = "Save the table as CSV or xlsx."


def decode(content: bytes, name: str, given: ReadOptions) -> tuple[bytes, str, list[str]]:
    """The text as UTF-8 that ends in a line feed, the encoding that it had, and notes on any guess."""
    encoding, notes = given.encoding or _marked_encoding(content), []
    if encoding is None:
        _refuse_other_formats(content, name)
        encoding = "utf-8"
        if not _is_utf8(content):
            encoding = _code_page(content)
            notes.append(f'The file is not UTF-8 and was read as {encoding}. If letters look wrong, set "encoding".')
    if encoding != "utf-8" or not content.isascii():
        content = _recode(content, encoding, name, given)
    _refuse_other_formats(content, name)
    if b"\0" in content:
        content = content.replace(b"\0", b" ")
    if b"\r" in content:
        content = re.sub(rb"\r(?!\n)", b"\n", content)
    content = content.rstrip(b"\x1a")  # the end-of-file mark of DOS
    return content if content.endswith(b"\n") else content + b"\n", encoding, notes


def _recode(content: bytes, encoding: str, name: str, given: ReadOptions) -> bytes:
    try:
        return content.decode(encoding).replace("\ufeff", "").encode()
    except UnicodeError as error:
        row = content.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise TableError(
            f"{name}, row {row}: this is not {encoding} text. "
            'Name the encoding, as in read = {{encoding = "cp1252"}}.',
            option="encoding",
            choices=[(f"Read as {other}", given.replacing(encoding=other)) for other in ("cp1252", "latin-1")],
            row=row,
        ) from None


def _marked_encoding(content: bytes) -> str | None:
    """UTF-16 or UTF-32, known by a byte-order mark or by a zero in every other byte."""
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if content.startswith(mark):
            return encoding
    even, odd = content[:_SAMPLE:2], content[1:_SAMPLE:2]
    for encoding, high, low in (("utf-16-le", odd, even), ("utf-16-be", even, odd)):
        if high.count(0) > len(high) / 2 and low.count(0) < len(low) / 10:
            return encoding
    return None


def _refuse_other_formats(content: bytes, name: str) -> None:
    sample = content[:_SAMPLE]
    for signature, what in _OTHER_FORMATS.items():
        if re.match(signature, sample):
            raise TableError(f"{name} is {what}, which cannot be read as a table. {_CURE}")
    if len(re.findall(rb"[\x01-\x08\x0e-\x19]", sample)) > len(sample) / 50:
        raise TableError(f"{name} is neither text nor a workbook. {_CURE}")


def _is_utf8(content: bytes) -> bool:
    try:
        return content.isascii() or bool(content.decode())
    except UnicodeDecodeError:
        return False


def _code_page(content: bytes) -> str:
    """Western European unless the text makes no sense in it: a detector has too little to go on in most tables."""
    lines = [line for line in content[: 64 * _SAMPLE].splitlines() if not line.isascii()]
    sample = b"\n".join(lines[:200])
    if _decodes(content, "cp1252") and _looks_western(sample.decode("cp1252")):
        return "cp1252"

    from charset_normalizer import from_bytes

    guesses = [match.encoding for match in from_bytes(sample, cp_isolation=_CODE_PAGES + _EAST_ASIAN)]
    if re.search(r"[^\x00-\x7f가-힣]", sample.decode("euc_kr", "replace")):  # not the everyday syllables of Korean
        guesses.sort(key=lambda encoding: encoding == "cp949")
    return next(encoding for encoding in [*guesses, "cp1252", "latin-1"] if _decodes(content, encoding))


def _looks_western(text: str) -> bool:
    """Other alphabets come out as runs of accented letters, or as symbols within words."""
    within_words = re.findall(r"(?<=[a-z])[^\x00-\x7f](?=[a-z])", text)
    return not re.search(r"[^\x00-\x7f\xa0]{4}|[À-ÿ]{3}", text) and all(
        unicodedata.category(letter) in ("Ll", "Zs", "Pf", "Pd", "Po") for letter in within_words
    )


def _decodes(content: bytes, encoding: str) -> bool:
    try:
        content.decode(encoding)
    except UnicodeDecodeError:
        return False
    return True
