from analyses.design.dominance.result import DominanceResult
from frontend.summaries import numbers, statistics, trust
from frontend.summaries.shares import Share
from frontend.summaries.statistics import Statistic
from frontend.summaries.summary import Note, Summary, Table, listed

_NAMED_INPUTS = 4
_DUELS_A_TABLE = 7


def summarise(result: DominanceResult) -> Summary:
    first = _leader(result)
    own = trust.numerical_error(result, chances(result)[first], f"the chance that candidate {first + 1} is best")
    notes = [own, trust.convergence(result), *trust.search(result, *chances(result)), _method(result)]
    return Summary(
        question=f"Which design gives the {_better(result)}est {result.output}?",
        answer=statistics.qualified(claim(result), result) + _whole_set(result),
        tables=[_chance_table(result), _design_table(result), _degree_table(result), *_duel_tables(result)],
        trust=trust.notes(result, *notes, *_bounds(result), _prediction_error(result), _meaning(result)),
    )


def claim(result: DominanceResult) -> str:
    imprecise = _is_imprecise(result)
    if result.preferred is None:
        more = f" by more than {numbers.percent(result.threshold)}" if result.threshold else ""
        sure = "is sure to lead" if imprecise else "leads"
        return f"The comparison prefers no candidate: none {sure} all its rivals{more}, in duels or in larger groups"
    lead = degrees(result)[result.subset_size][result.preferred].ends[0]
    design = f" ({design_text(result, result.preferred)})" if len(result.candidates[0]) <= _NAMED_INPUTS else ""
    design += ", which breaks a constraint" if result.preferred in result.infeasible else ""
    where = "wins every duel" if result.subset_size == 2 else f"wins most often in every group of {result.subset_size}"
    margin = " whatever the unknowns are, by at least" if imprecise else ", the closest by about"
    return (
        f"The preferred design is candidate {result.preferred + 1}{design}: it {where}{margin} {lead} percentage points"
    )


def rows(result: DominanceResult) -> list[Statistic]:
    found, first = chances(result), _leader(result)
    return [found[first], *found[:first], *found[first + 1 :]]


def name(position: int) -> str:
    return f"Candidate {position + 1}"


def design_text(result: DominanceResult, position: int, digits: int = 5) -> str:
    if not (design := result.candidates[position]):
        return f"the layout for the weight {numbers.exact(result.weights[position])}"
    values = {key: numbers.with_unit(numbers.number(x, digits), result.units.get(key)) for key, x in design.items()}
    return ", ".join(f"{key} = {value}" for key, value in values.items())


def chances(result: DominanceResult) -> list[Share]:
    return [
        Share.of(f"{name(own)} is best", pair, result.error.dominance[own]) for own, pair in enumerate(result.dominance)
    ]


def by_design(result: DominanceResult) -> dict[str, Share]:
    """Under names that mean the same in another run. Of twins, the first stands for all."""
    found: dict[str, Share] = {}
    for own, pair in enumerate(result.dominance):
        text = design_text(result, own, 8)
        found.setdefault(text, Share.of(text, pair, result.error.dominance[own]))
    return found


def duels(result: DominanceResult) -> list[list[Share]]:
    return [
        [
            Share.of(f"{name(own)} beats candidate {rival + 1}", pair, result.error.pairwise[own][rival])
            for rival, pair in enumerate(row)
        ]
        for own, row in enumerate(result.pairwise)
    ]


def degrees(result: DominanceResult) -> dict[int, list[Share]]:
    """By rising subset size, in percentage points."""
    return {
        int(size): [Share.of(name(own), pair, result.error.degree[size][own]) for own, pair in enumerate(pairs)]
        for size, pairs in sorted(result.degree.items(), key=lambda item: int(item[0]))
    }


def _better(result: DominanceResult) -> str:
    return "low" if result.goal == "minimize" else "high"


def _is_imprecise(result: DominanceResult) -> bool:
    return any(low < high for row in result.pairwise for low, high in row)


def _most_often(result: DominanceResult) -> int:
    return max(range(len(result.dominance)), key=lambda own: result.dominance[own])


def _leader(result: DominanceResult) -> int:
    return _most_often(result) if result.preferred is None else result.preferred


def _whole_set(result: DominanceResult) -> str:
    """The winner among all, who need not be the preferred one."""
    found, top = chances(result), _most_often(result)
    text = ""
    if result.preferred is not None:
        text = f" Its chance of being the best of all {found[result.preferred].phrase}."
    if top != result.preferred and all(found[top].reach[0] > one.reach[1] for one in found if one is not found[top]):
        text += f" {name(top)} is best of all most often ({found[top].text})"
        text += "." if result.preferred is None else ", but that depends on which others take part."
    return text


def _chance_table(result: DominanceResult) -> Table:
    cells = [[name(own), numbers.span(one.ends), one.reach_cell] for own, one in enumerate(chances(result))]
    note = (
        f"How often each has the {_better(result)}est {result.output} when all meet the same draw. Exact ties share "
        "the win. An error range is the 95 % interval of the numerical error alone."
    )
    return Table("Probability of dominance", ["Candidate", "Best of all [%]", "Error range"], cells, note)


def _design_table(result: DominanceResult) -> Table:
    inputs = [f"{key} [{result.units[key]}]" if key in result.units else key for key in result.candidates[0]]
    header = ["Candidate", *(["Weight of the scatter"] if result.weights else []), *inputs]
    cells = [
        [
            name(own),
            *map(numbers.exact, result.weights[own : own + 1]),
            *(numbers.number(x, 6) for x in design.values()),
        ]
        for own, design in enumerate(result.candidates)
    ]
    broken = listed([str(own + 1) for own in result.infeasible])
    return Table("The candidates", header, cells, f"Not feasible: candidate {broken}." if broken else "")


def _degree_table(result: DominanceResult) -> Table:
    found = degrees(result)
    header = ["Candidate", *("In duels" if size == 2 else f"In groups of {size}" for size in found)]
    cells = [[row[0].name, *(numbers.span(one.ends) for one in row)] for row in zip(*found.values(), strict=True)]
    reach = max((high - low) / 2 for row in found.values() for one in row for low, high in one.error or ())
    note = (
        "In percentage points: by how much a candidate wins more often than its best rival, in the group where it "
        f"does worst. The first column with a degree above {numbers.number(100 * result.threshold)} decides."
    )
    note += f" The numerical error is up to ±{numbers.number(reach, 2)}." if reach else ""
    return Table("Degree of dominance", header, cells, note)


def _duel_tables(result: DominanceResult) -> list[Table]:
    found, tables = duels(result), []
    for start in range(0, len(found), _DUELS_A_TABLE):
        rivals = range(start, min(start + _DUELS_A_TABLE, len(found)))
        cells = [
            [name(own), *("–" if rival == own else numbers.span(row[rival].ends) for rival in rivals)]
            for own, row in enumerate(found)
        ]
        header = ["Candidate", *(f"Beats {rival + 1} [%]" for rival in rivals)]
        tables.append(Table("Duels" + (", continued" if start else ""), header, cells))
    return tables


def _method(result: DominanceResult) -> Note:
    text = f"All candidates met the same {numbers.count(result.samples, 'draw')}"
    if result.method == "conditional":
        text += ", and the prediction errors were integrated by the multivariate normal distribution"
    elif result.method == "adaptive_surrogate":
        text += ", on a surrogate that was refined where duels were in doubt"
    elif result.method == "reduced_surrogate":
        text += ", on a surrogate that reads a few coordinates of each field"
    return Note("Method", f"{text}." if result.samples > 1 else "Nothing in the model is random, so nothing was drawn.")


def _bounds(result: DominanceResult) -> list[Note]:
    if not _is_imprecise(result):
        return []
    owners = listed(list(dict.fromkeys(unknown.owner for unknown in result.unknowns)))
    text = (
        f"Each number is made least and greatest on its own over what is not known{f' of {owners}' if owners else ''}, "
        "so the bounds do not hold together and need not add up to 100 %. The choice goes by the lower bounds."
    )
    return [Note("Why there are bounds", text)]


def _prediction_error(result: DominanceResult) -> Note:
    text = "None was allowed for: the least difference in the model decides a duel, however rough the model is."
    if alike := [rho for own, row in enumerate(result.error_correlation) for rho in row[:own]]:
        ends = numbers.span((f"{min(alike):.2f}", f"{max(alike):.2f}"))
        text = (
            f"Each candidate’s {result.output} has an error of its own beside the model’s value. The correlation of "
            f"two candidates’ errors is {ends}; the more alike they are, the more they cancel in a duel."
        )
    return Note("Prediction error", text)


def _meaning(result: DominanceResult) -> Note:
    text = (
        "It counts how often a design is better, not by how much, and it knows no limits. The usual winner can be the "
        f"worst in a rare case: look at the tails of {result.output}, and check the chosen design for failure."
    )
    return Note("What dominance means", text)
