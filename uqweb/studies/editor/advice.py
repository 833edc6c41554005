"""What the form says beneath a choice, to tell when it is the right one."""

from analyses.design.dominance.spec import Dominance
from analyses.design.maps.spec import DesignMap
from analyses.design.optimization.spec import Optimization

FITS = {
    "auto": "Fits several methods to the same runs, and keeps the best.",
    "pce": "For smooth models, also with many inputs.",
    "kriging": "Follows local features, and can allow for noise.",
    "pc_kriging": "Kriging around the trend of a polynomial chaos.",
    "optimal_pc_kriging": "Kriging around the best of several polynomial trends.",
    "low_rank": "For outputs that are close to a product of their inputs' effects.",
    "svr": "Tolerates noise and outliers.",
    "neural_network": "Needs many runs.",
}
OF_HISTORIES = {"pc_narx": "For an output over time: predicts each step from the excitation and the steps before."}
METHODS = {
    "auto": "Samples the model. With a small budget, it works on a surrogate.",
    "direct": "Searches and samples the model itself, in very many runs.",
    "adaptive_surrogate": "For costly models: one surrogate, for any kinds of input.",
    "two_level_pce": "For free p-boxes: a chaos of the model, then one of each bound.",
    "augmented_pce": "For parametric p-boxes: one chaos over the inputs and their unknowns.",
    "two_level_kriging": "For free p-boxes: learns the model, then each bound.",
    "ego_ak_mcs": "For parametric p-boxes: searches the unknowns around active learning.",
    "multi_level_kriging": "For free and parametric p-boxes together.",
    "evolution_strategy": "Searches intervals and fuzzy numbers when nothing is random.",
    "interval_monte_carlo": "Searches the box of each random draw.",
    "nested_monte_carlo": "Only samples the unknowns, so its bounds are too narrow.",
    "slicing": "For few inputs. It rounds the bounds outwards.",
}
TAIL_METHODS = {
    "auto": "Samples the model. With a small budget, it uses active learning.",
    "active": "For costly models: runs the model only where a surrogate is in doubt.",
    "monte_carlo": "Assumes nothing, but rare events take very many runs.",
    "subset": "Reaches rare events in steps, also with many inputs.",
    "importance": "Samples around the design points.",
    "line": "For a nearly flat limit state, also with many inputs.",
    "directional": "For few inputs, also with several failure modes.",
    "form": "An approximation with no error bar: takes the limit state as flat.",
    "sorm": "An approximation with no error bar: FORM, corrected for curvature.",
    "subset_fixed_levels": "Subset simulation whose levels and chains you set yourself.",
}
DESIGN_METHODS: dict[type, dict[str, str]] = {
    Optimization: {
        "auto": "Scans all designs on the model. With a budget, it learns a surrogate.",
        "sample_average": "One fixed sample, searched from several starts.",
        "spsa": "Noisy steps from the start to the nearest optimum, in very many runs.",
        "adaptive_importance_sampling": "SPSA for objectives that rare draws decide.",
        "adaptive_kriging": "For costly models: a surrogate in a region that follows the design.",
        "moving_asymptotes": "For the built-in topology model.",
    },
    Dominance: {
        "auto": "Counts the wins on shared draws. With a budget, it learns a surrogate.",
        "monte_carlo": "Draws the prediction errors too, and counts the wins.",
        "conditional": "Integrates the prediction errors, which is far slower.",
    },
    DesignMap: {
        "auto": "Samples the model. With a budget, it uses a surrogate where one fits.",
        "direct": "Samples the model itself, in very many runs.",
        "surrogate": "For costly models with up to about 20 inputs that matter.",
        "subset": "Reaches rare events in stages, also with many inputs.",
        "probit": "Stages with a flat fit, for maps that fall steadily.",
        "kernel_probit": "Stages with a flexible fit, for maps with several peaks.",
        "histogram": "A rough baseline: counts the failed samples in bins.",
        "maximum_entropy": "A rough baseline: an exponential fit to the failed samples.",
    },
}
FRAGILITY_METHODS = {
    "auto": "Sets the intensity if it is an input. Else it fits a curve to the runs.",
    "conditional": "Solves for the probability at each intensity, which must be an input.",
    "lognormal": "Fits a lognormal curve to the failures and survivals.",
    "regression": "Fits a line to the logarithms. The condition must read demand > limit.",
    "kernel": "Assumes no shape, and needs some hundreds of runs.",
    "binned": "Counts the failures near each intensity, in thousands of runs.",
}
FRAGILITY_SURROGATES = {
    "auto": "A budget goes into a surrogate where one helps and passes its test.",
    "pc_narx": "For time histories. It is used even if it fails its test.",
    "none": "The curve rests on the runs alone.",
}
CALIBRATION_METHODS = {
    "auto": "Bayesian if a measurement error is given, and otherwise the test.",
    "bayesian": "Keeps separate modes, follows ridges and gives the evidence. It takes p-boxes as priors.",
    "metropolis_hastings": "A plain random walk, whose step you choose. It can miss a mode.",
    "kolmogorov_smirnov": "Shrinks the intervals to the values that exact observations do not reject.",
    "kolmogorov_smirnov_sampling": "Tests random values only, and so shrinks too far. For comparison.",
}
OPTIONS = {
    "pinch": {
        "midpoint": "Intervals and parameters go to their middles.",
        "average_cdf": "A p-box becomes the mean of its two CDFs, which scatters more.",
    },
    "optimizer": {"evolution_strategy": "Needs no gradients, but far more runs."},
    "surrogate": FITS | {"auto": "Chosen anew as the runs come in."},
    "learning": {
        "u": "Runs where the sign is most in doubt. Needs Kriging.",
        "eff": "Runs where the limit state is likely to be near. Needs Kriging.",
        "ei": "Runs where coming closer to the limit is expected. Needs Kriging.",
        "ucb": "Weighs nearness to the limit against doubt. Needs Kriging.",
        "fbr": "Runs where refits of the surrogate disagree most.",
        "cmm": "Runs near the limit state, far from earlier runs.",
        "sur": "Runs where the most doubt would be removed. Needs Kriging.",
    },
    "stopping": {
        "combined": "Stops when β has a narrow band and has settled.",
        "pf_bounds": "Stops when the band of the estimate is narrow.",
        "beta_bounds": "Stops when the band of β is narrow.",
        "pf_stability": "Stops when the estimate has settled, which can be too early.",
        "beta_stability": "Stops when β has settled, which can be too early.",
        "learning": "Stops when no candidate's sign is in doubt.",
    },
    "formula": {
        "hohenbichler": "Usually the closer of the two.",
        "breitung": "Exact only as β grows large.",
    },
    "proposal": {
        "uniform": "The step is its half-width.",
        "normal": "The step is its standard deviation.",
    },
}
CORRELATIONS = {
    "exponential": "The correlation is exp(−distance / length): half the scale of fluctuation.",
    "gaussian": "The correlation is exp(−(distance / length)²): the scale of fluctuation over √π.",
    "linear": "The distance at which the correlation has fallen to 0.",
    "matern32": "The correlation has fallen to 0.48 at this distance.",
    "matern52": "The correlation has fallen to 0.52 at this distance.",
}
