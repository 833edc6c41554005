"""The words and signs that mark a row as something other than data."""

import re

from analyses.tables.cells import Kind, kind_of

COMMENT_SIGNS = b"#%!;/"

_STATISTICS = {
    "mean": "mean, mean value, arithmetic mean, sample mean, mittelwert, mittel, mw, average, avg, ave, durchschnitt, "
    "moyenne, media, média, promedio, gemiddelde, medel, medelvärde, średnia, průměr, среднее, ø, "
    "平均, 平均值, 平均値, 평균",
    "std": "std, std dev, stdev, stddev, st dev, std deviation, standard deviation, standard dev, sd, s d, s, σ, "
    "stabw, standardabweichung, écart type, ecart type, desviación estándar, desvio padrão, deviazione standard, "
    "标准差, 標準偏差",
    "sum": "sum, total, totals, subtotal, sub total, grand total, summe, gesamt, somme, suma, soma, somma, totaal, "
    "totale, summa, razem, итого, всего, сумма, 合计, 合計, 总计, 합계, σύνολο",
    "min": "min, minimum, mínimo, minimo, lowest",
    "max": "max, maximum, máximo, massimo, highest",
    "median": "median, médiane, mediana",
    "count": "count, n, anzahl",
    "variance": "variance, var, varianz",
    "cov": "cov, cv, c o v, rsd, coefficient of variation, coeff of variation, variationskoeffizient",
    "range": "range, spannweite",
    "error": "standard error, std error, std err, sem, se",
}
STATISTIC_OF = {word: statistic for statistic, words in _STATISTICS.items() for word in words.split(", ")}

_REFERENCE = re.compile(
    r"\b(fra[ck]til|percentil|perzentil|quantil|quartil|characteristic|charakteristisch|confidence|skewness|kurtosis"
    r"|require|specifi(ed|cation)|spec (min|max)|(limit|target|nominal|soll|[lu]sl)\b|tolerance|allowable|design value"
    r"|[ab] basis|sollwert|grenzwert|anforderung)"
)

_PREFIXED = r"[GMkhdcmµμun]?(m|g|s|N|Pa|J|W|V|A|Hz|[lL]|bar|mol|Nm|Wh|Ω|ohm|rad|strain|ε|t)"
_OTHER_UNITS = (
    r"(?i:[kmg]pa|kn|[kp]si|psf|pcf|ksf|kips?|lbf?|lbs|kgf|in|inch|ft|yd|mph|kph|kt|knots|cfs|rpm|pp[mb]|deg ?[cf]?"
    r"|grad|degrees?|sec|min|hr?s?|hours?|days?|yrs?|years?|cycles|pct|percent|wt ?%|vol ?%|db|tons?"
    r"|h[vb]\d*|hrc)|[%‰°℃€$]|°? ?[CFK]|d"
)
_FACTOR = rf"({_PREFIXED}|{_OTHER_UNITS})(\^?-?[1-4]|[²³⁴⁻¹]+)?"
_UNIT = re.compile(rf"(1/)?{_FACTOR}([ /*·.-]{_FACTOR}){{0,4}}")
_BRACKETED = re.compile(r"\[([^\[\]]*)\]|\(([^()]*)\)")
_RULE = re.compile(r"[-=_*~+|:─━═┼ \t,;]*[-=_*~─━═]{3}[-=_*~+|:─━═┼ \t,;]*|```\w*")


def is_comment(text: str) -> bool:
    return text.startswith(("#", "%", "!", ";", "//")) and kind_of(text.split()[0]) is not Kind.MISSING


def is_rule(line: str) -> bool:
    """A line of dashes or the like, or a code fence."""
    return bool(_RULE.fullmatch(line.strip()[:300]))


def statistic_named(label: str) -> str | None:
    """The statistic that a label such as "Std. dev.", "Mean (MPa):" or "n = 12" names."""
    return STATISTIC_OF.get(label_words(label)) if label and not label[0].isdigit() else None


def statistic_among(words: str) -> str | None:
    """The statistic in a longer label, such as "mean of batch a" or "north total"."""
    parts = words.split()
    ends = (" ".join(end) for end in (parts[:2], parts[-2:], parts[:1], parts[-1:]))
    found = (STATISTIC_OF.get(end) for end in ends if len(end) > 2)
    return next((statistic for statistic in found if statistic in ("mean", "std", "sum")), None)


def names_a_reference(label: str) -> bool:
    """Whether a label names a value derived from the readings or asked of them, like "5 % fractile" or "Target"."""
    return bool(_REFERENCE.search(label_words(label)))


def label_words(label: str) -> str:
    label = re.sub(r"[\s:=]+[-+]?\d[\d\s.,eE+%-]*$", "", _BRACKETED.sub("", label[:200]))
    return " ".join(re.findall(r"\w+", label.casefold()))


def is_unit(text: str) -> bool:
    return len(text) < 40 and bool(_BRACKETED.fullmatch(text) or _UNIT.fullmatch(text))


def bare_unit(text: str) -> str | None:
    """A cell of a unit row without its brackets; None for a blank or a dash."""
    text = text[1:-1].strip() if _BRACKETED.fullmatch(text) else text
    return None if kind_of(text) in (Kind.EMPTY, Kind.MISSING) else text


def split_unit(name: str) -> tuple[str, str | None]:
    """A heading such as "Load [kN]", "Load (kN)" or "Load, kN" as its stem and its unit."""
    brackets = list(_BRACKETED.finditer(name))
    if brackets and brackets[-1].end() == len(name) and brackets[-1].start() > 0:
        return name[: brackets[-1].start()].strip(), bare_unit(brackets[-1][0])
    parts = re.split(r", ?| / | in ", name, maxsplit=1)
    return (parts[0], parts[1]) if len(parts) == 2 and is_unit(parts[1]) else (name, None)
