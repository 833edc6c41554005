"""The methods in words: what each is called, and what it does and can miss."""

from analyses.results import Result
from frontend.summaries import accuracy, numbers
from frontend.summaries.summary import Note, capitalised

_NAMES = {
    "direct": "Direct search and sampling on the model",
    "monte_carlo": "Monte Carlo",
    "subset": "Subset simulation",
    "subset_fixed_levels": "Subset simulation with fixed levels",
    "importance": "Importance sampling",
    "line": "Line sampling",
    "directional": "Directional sampling",
    "form": "FORM (first-order reliability method)",
    "sorm": "SORM (second-order reliability method)",
    "active": "Active learning",
    "adaptive_surrogate": "Adaptive surrogate",
    "reduced_surrogate": "Surrogate on a few coordinates of each field",
    "two_level_kriging": "Two-level Kriging",
    "ego_ak_mcs": "EGO around AK-MCS",
    "multi_level_kriging": "Multi-level Kriging",
    "two_level_pce": "Two-level polynomial chaos",
    "augmented_pce": "Augmented polynomial chaos",
    "interval_monte_carlo": "Interval Monte Carlo",
    "nested_monte_carlo": "Nested Monte Carlo",
    "scan": "Global scan, then sample average",
    "spsa": "SPSA (stochastic approximation)",
    "adaptive_kriging": "Adaptive Kriging",
    "lognormal": "Lognormal curve by maximum likelihood",
    "regression": "Regression of the demand on the intensity",
    "eole": "Eigenvectors at the points (EOLE)",
    "karhunen_loeve": "Karhunen-Loève expansion",
    "cholesky": "Cholesky factor",
    "sequential": "Kriging point by point",
    "bayesian": "Bayesian, by sequential Monte Carlo",
    "metropolis_hastings": "Bayesian, by Metropolis–Hastings",
    "kolmogorov_smirnov": "Kolmogorov–Smirnov test",
    "kolmogorov_smirnov_sampling": "Kolmogorov–Smirnov test of sampled unknowns",
}
_WORKINGS = {
    "bayesian": "Particles were drawn from the prior and led to the posterior in stages, which keeps separate modes. "
    "A mode that is too narrow for any of them to come near stays unseen.",
    "metropolis_hastings": "Random walks with steps of a fixed size started from draws of the prior. A mode that none "
    "of them reached stays unseen, even if they agree.",
    "kolmogorov_smirnov": "The unknowns were screened, and each end of an interval was searched from the accepted "
    "ones. A search can miss a separate accepted region, so the true intervals may be wider.",
    "kolmogorov_smirnov_sampling": "Random values of the unknowns were tested, and the intervals span the accepted "
    "ones. The true intervals are wider.",
    "scan": "Designs all over the box were screened, and the best few refined on a fixed sample. A narrow optimum "
    "between the screened designs stays unseen.",
    "sample_average": "One fixed sample stood for the random inputs while designs were refined from several starts. "
    "It cannot see what is rarer than one in all its draws.",
    "spsa": "SPSA steps along noisy slopes, each from two designs on fresh draws. It finds the optimum nearest to "
    "the start, and need not find the best.",
    "adaptive_importance_sampling": "SPSA stepped along noisy slopes, and drew where earlier steps had found the "
    "draws that weigh most. It finds the optimum nearest to the start, and need not find the best.",
    "adaptive_kriging": "Kriging stood for the model in a region around the design, which moved and shrank. It finds "
    "the optimum nearest to the start, and need not find the best.",
    "moving_asymptotes": "The method of moving asymptotes follows the model’s own gradients from a uniform layout. "
    "Other layouts can be as good or better.",
    "monte_carlo": "Monte Carlo counts random draws of the inputs. It assumes nothing about the model, but cannot "
    "see what is much rarer than one in all its draws.",
    "subset": "Subset simulation reaches a rare event through a series of less rare ones. It can lose a region that "
    "the earlier levels do not lead to, so its error comes from independent repeats.",
    "subset_fixed_levels": "Subset simulation with fixed levels goes from the inputs’ means to the limit in equal "
    "steps. Its error comes from the scatter between its chains, and does not show a region that all of them miss.",
    "importance": "Importance sampling draws around the design points that a search found, and weights the draws. "
    "Its error does not show a region far from all of them.",
    "line": "Line sampling finds where parallel lines, laid towards the design point, cross the limit state. Its "
    "error may not show failure that lies in another direction.",
    "directional": "Directional sampling finds where random rays from the inputs’ medians fail. It can step over a "
    "thin region of failure, and needs many more rays as inputs are added.",
    "form": "FORM replaces the limit state by a plane through the design point, the likeliest way to fail. A curved "
    "limit state, or a second way to fail, can put it off by orders of magnitude.",
    "sorm": "SORM replaces the limit state by a curved surface through the design point, the likeliest way to fail. "
    "It knows the limit state only there, and leaves out any other way to fail.",
    "active": "Active learning runs the model where a surrogate is least sure on which side of the limit a point "
    "lies, and samples on that surrogate. It can miss a region that no run hints at.",
    "adaptive_surrogate": "One surrogate of the model was refined where the bounds are decided, and they were then "
    "searched on it. It can miss a region that no run hints at.",
    "reduced_surrogate": "The model was run on whole fields, and a surrogate fitted to a few coordinates of each. What "
    "these leave out counts in its error. It can miss a way to fail that no run hints at.",
    "two_level_pce": "A polynomial was fitted to the model’s runs, and searched for the least and greatest output of "
    "each draw. Unless the model is monotone, two more polynomials follow those, and cannot follow steps or plateaus.",
    "augmented_pce": "One polynomial was fitted over the random draws and the unknown parameters together, with each "
    "run reused under other parameters. The bounds were searched on it.",
    "range_search": "Kriging and local descents chose where to run the model, and each bound is one of those runs. "
    "A narrow peak between them stays unseen.",
    "evolution_strategy": "An evolution strategy moved from several starts towards the extremes, and each bound is a "
    "run of the model. It can settle on a lesser peak.",
    "two_level_kriging": "Two-level Kriging learns the limit state under the average of each p-box, and then the "
    "extremes of that surrogate in each draw’s box. Its runs serve a probability between the bounds, not the bounds.",
    "ego_ak_mcs": "Efficient global optimisation chose the values of the unknowns to try, and AK-MCS learnt the "
    "failure probability at each from all runs so far. It can miss a region that no run hints at.",
    "multi_level_kriging": "Efficient global optimisation chose the values of the unknowns to try, and two-level "
    "Kriging bounded the failure probability at each from all runs so far. It can miss a region that no run hints at.",
}
_LEARNING = ("active", "adaptive_surrogate", "two_level_kriging", "ego_ak_mcs", "multi_level_kriging")


def learnt(result: Result) -> bool:
    """Whether it chose its own runs, one step after another."""
    return result.method in (*_LEARNING, "adaptive_kriging")


def name(method: str) -> str:
    return _NAMES.get(method, capitalised(accuracy.method_name(method)))


def notes(result: Result) -> list[Note]:
    searched = result.method == "adaptive_surrogate" and not result.surrogates  # nothing is random
    if not (text := _WORKINGS.get("range_search" if searched else result.method)):
        return []
    if learning := getattr(result, "learning", None):
        runs = len(learning.outcomes)
        side = "met the failure condition" if result.kind == "reliability" else "lay beyond the quantile"
        text += (
            f" It began with {numbers.count(learning.initial, 'run')} and added "
            f"{numbers.count(runs - learning.initial)}; of all these, "
            f"{numbers.count(learning.outcomes.count('failed'))} {side}."
        )
    return [Note("Method", text)]
