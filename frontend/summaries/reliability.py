import math

from analyses.reliability.result import ReliabilityResult
from frontend.summaries import failure, methods, numbers, statistics, trust
from frontend.summaries.statistics import Statistic
from frontend.summaries.summary import Summary


def summarise(result: ReliabilityResult) -> Summary:
    pf, beta = rows(result)
    remark = f"The target is {target(result)}{period(result)}." if target(result) else ""
    notes = [
        trust.numerical_error(result, pf, "the failure probability"),
        trust.convergence(result),
        *methods.notes(result),
        *trust.search(result, pf),
        *trust.guarantee(pf),
    ]
    return Summary(
        question="How likely is failure?",
        answer=statistics.qualified(claim(result), result) + statistics.credibility(pf, "the true value"),
        verdict=result.verdict,
        judgement=_judgement(result) + _proof(result) + _credible_doubt(result),
        tables=[statistics.table(f"Failure when {result.failure}", [pf, beta], remark), *failure.tables(result)],
        trust=trust.notes(result, *notes),
        unknowns=trust.attained(result, result.attained_at.get("pf"), "the failure probability"),
    )


def rows(result: ReliabilityResult) -> list[Statistic]:
    return [failure_probability(result), reliability_index(result)]


def failure_probability(result: ReliabilityResult) -> Statistic:
    name, error = f"Failure probability{period(result)}", result.error.pf
    pf = Statistic(name, result.pf, error, probability=True, digits=3 if error else 2, target=result.target_pf)
    return statistics.credible(result, "pf", statistics.guaranteed([pf], [result.outer.pf] if result.outer else []))[0]


def reliability_index(result: ReliabilityResult) -> Statistic:
    name, error = f"Reliability index β{period(result)}", result.error.beta
    digits = 3 if error or result.method in ("form", "sorm") else 2
    outer = result.outer.beta if result.outer else None
    return Statistic(name, result.beta, error, digits=digits, target=result.target_beta, outer=outer)


def period(result: ReliabilityResult) -> str:
    """The reference period, as it follows a probability or a target."""
    text = (result.reference_period or "").strip()
    if not text:
        return ""
    return f" in {text}" if text[0].isdigit() else f" (reference period: {text})"


def target(result: ReliabilityResult) -> str:
    """The target as it was asked, which is the form with fewer digits."""
    forms = [(name, v) for name, v in (("β ≥", result.target_beta), ("Pf ≤", result.target_pf)) if v is not None]
    if not forms:
        return ""
    name, value = min(forms, key=lambda form: len(f"{abs(form[1]):.11e}".partition("e")[0].rstrip("0")))
    return f"{name} {numbers.exact(value)}"


def claim(result: ReliabilityResult) -> str:
    pf = failure_probability(result)
    subject = f"The failure probability{period(result)}"
    if result.pf[1] == 0:
        return f"{subject} {_zero(result)}"
    if result.pf[0] == 0:
        return f"{subject} lies between 0 ({_zero_bound(result)}) and {pf.ends[1]}{_beta(result)}"
    return f"{subject} {pf.phrase}{_beta(result)}"


def _limit(value: float) -> str:
    return numbers.probabilities((0, value), digits=2)[1]


def _zero(result: ReliabilityResult) -> str:
    """Both bounds are 0."""
    if result.error.pf is None:
        return "is estimated as 0, with no upper limit to show how large it could be"
    limit = max(ends[1] for ends in result.error.pf)
    if limit == 0:
        return "is 0: with these inputs and this model, failure is impossible"
    least = result.error.beta[0][0] if result.error.beta else math.inf
    beta = f" (β above {numbers.bounds((least, math.inf), digits=2)[0]})" if math.isfinite(least) else ""
    below = f"below {_limit(limit)}{beta}"
    return f"is {below} with 95 % confidence" if result.converged else f"seems to be {below}"


def _zero_bound(result: ReliabilityResult) -> str:
    """What a lower bound of 0 means."""
    if result.error.pf is None:
        return "no failure was found in the best case"
    limit = result.error.pf[0][1]
    return f"at most {_limit(limit)} in the best case" if limit else "failure is impossible in the best case"


def _beta(result: ReliabilityResult) -> str:
    lower, upper = reliability_index(result).ends
    match math.isfinite(result.beta[0]), math.isfinite(result.beta[1]):
        case True, True:
            return f" (β {numbers.span((lower, upper))})"
        case True, False:
            return f" (β at least {lower})"
        case False, True:
            return f" (β at most {upper})"
    return ""


def _judgement(result: ReliabilityResult) -> str:
    if result.verdict is None:
        return ""
    subject = f"The target {target(result)}{period(result)}"
    imprecise = result.pf[0] != result.pf[1]
    match result.verdict:
        case "met":
            return f"{subject} is met{', even at the upper bound of the failure probability' if imprecise else ''}."
        case "missed":
            return f"{subject} is missed{', even at the lower bound of the failure probability' if imprecise else ''}."
    return f"{subject} is not decided: {_doubt(result)}."


def _proof(result: ReliabilityResult) -> str:
    """What the guaranteed bounds say of the target."""
    if not result.outer or not result.outer.pf or not result.target_pf:
        return ""
    low, high = result.outer.pf
    if low <= result.target_pf < high:
        return "" if result.verdict == "undecided" else " The guaranteed bounds are too wide to prove that."
    return f" The guaranteed bounds prove that it is {'met' if high <= result.target_pf else 'missed'}."


def _credible_doubt(result: ReliabilityResult) -> str:
    """The verdict is on the average over uncertain parameters, which can hide values that miss the target."""
    interval = result.credible.pf if result.credible else None
    if result.verdict != "met" or not interval or interval[1] <= (result.target_pf or 0):
        return ""
    return " That holds for the average only: the upper end of the credible interval misses the target."


def _doubt(result: ReliabilityResult) -> str:
    limit, error = result.target_pf or 0, result.error.pf
    between = result.pf[0] <= limit < result.pf[1]
    in_error = error is not None and any(low <= limit <= high for low, high in error)
    if between and in_error:
        return "it depends on what is still unknown, and it lies within the numerical error of a bound"
    if between:
        return "it lies between the bounds, so it depends on what is still unknown about the inputs"
    if in_error:
        return f"it lies within the numerical error, so more {trust.effort(result)} may settle it"
    side = "meets" if result.pf[1] <= limit else "misses"
    return f"the estimate {side} it, but has no trustworthy error behind it"
