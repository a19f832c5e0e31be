"""The search's constants. Each group says what it was tuned on; `benchmarks/run.py` measures a change.

*Work* is what one design costs to evaluate: about 40 take a microsecond. Budgets follow it, and never the clock.
"""

from typing import NamedTuple


class Stage(NamedTuple):
    """Descents run in stages, and the constraints' multipliers are updated between them."""

    evaluations: int
    smoothing: float  # of the inequities' kinks
    penalty: float  # on the constraints
    tie: float = 1e-3  # the weight of `tie_break_cost`
    keep: float = 1.0  # the share of the descents that go on afterwards


# One design. Tuned on the paper's 36 optima and the nine-node network: kinks sharpen and penalties stiffen as the field
# of starts narrows.
TIE = 5e-5  # weighted sums this close count as equal
SURVEY = (
    Stage(evaluations=30, smoothing=0.1, penalty=3.0),
    Stage(evaluations=30, smoothing=0.03, penalty=10.0, keep=0.25),
    Stage(evaluations=80, smoothing=0.01, penalty=30.0, keep=0.25),
)
POLISH = (
    Stage(evaluations=60, smoothing=0.01, penalty=30.0),
    Stage(evaluations=120, smoothing=2e-3, penalty=100.0, tie=3e-4),
    Stage(evaluations=120, smoothing=3e-4, penalty=300.0, tie=1e-4),
    Stage(evaluations=60, smoothing=1e-4, penalty=1e3, tie=1e-4),
    Stage(evaluations=40, smoothing=1e-4, penalty=1e4, tie=1e-4),
)
# Where limits other than revenue's bind, their multipliers take more stages to settle.
INSIST = tuple(Stage(evaluations=80, smoothing=1e-4, penalty=each, tie=1e-4) for each in (1e4, 1e5, 1e5, 1e6, 1e6, 1e7))
EASING = tuple(Stage(evaluations=40, smoothing=0.05, penalty=each) for each in (0.01, 0.3))  # of a cap on revenue
HOP = (
    Stage(evaluations=30, smoothing=0.05, penalty=30.0),
    Stage(evaluations=30, smoothing=0.03, penalty=30.0, keep=0.5),
    Stage(evaluations=60, smoothing=0.01, penalty=30.0, keep=0.25),
)
MANY_STARTS, POLISHED, LEAST_POLISHED = 64, 16, 4
STARTS_TOGETHER, WIDEST, GOALS = 448, 512, 28
MOST_HOPS = 40
TIDY = (
    Stage(evaluations=100, smoothing=0.03, penalty=30.0, tie=0.05),
    Stage(evaluations=100, smoothing=0.01, penalty=30.0, tie=0.01),
)
SHORT = (Stage(evaluations=25, smoothing=0.03, penalty=10.0), Stage(evaluations=25, smoothing=0.01, penalty=100.0))
BLUR = 0.04  # a dispersion, as a share of the mean trip's cost, at which every likely path has some flow

# Budgets. Set so that a design takes seconds on the paper's network and under two minutes on Chicago Sketch.
MOST_STARTS, WORK_OF_STARTS = 256, 1e6  # starts × work
WORK_OF_STAGES = 1.5e6  # above this work, stages are shortened
LARGE = 4e5  # above this work there are two starts, and a small population
DESCENT_NUMBERS = 1e6  # prices in the descents that run together. Each takes about 200 bytes
BRIEFLY = 0.01  # the effort of polishing what is nearly there
REGION = 1e6  # above this work children are dear for what they add, so they are few, and every generation descends
POPULATIONS = ((LARGE, 210), (REGION, 32), (float("inf"), 8))  # below each work
GENERATIONS = ((3e3, 200), (3e4, 130), (2e5, 70), (REGION, 30), (float("inf"), 5))
LEAST_ARCHIVE, MOST_ARCHIVE, ARCHIVE_NUMBERS = 20, 2000, 6e6  # designs; and their prices and flows in all

# A front. Tuned on the hypervolumes of the paper's ten fronts, and on how near their picks come to `design`.
OPENING = (Stage(evaluations=15, smoothing=0.1, penalty=3.0), Stage(evaluations=25, smoothing=0.02, penalty=30.0))
NUDGE = (Stage(evaluations=12, smoothing=0.03, penalty=10.0), Stage(evaluations=12, smoothing=0.004, penalty=100.0))
NUDGE_EVERY, OPTIMISE_EVERY = 3, 10  # generations
MOST_DESCENTS, WIDE_DESCENTS = 48, 128  # at once; and on a small problem, where a wider batch costs little more
DIFFERENCED_DESCENTS = 8  # under a user's own constraint, whose gradient takes two solves for each price
MOST_DIFFERENCED_WORK = 2e5  # prices × work. Above it, such a constraint leaves the whole search to evolution
BRISKLY = 0.03  # the effort of a search from many starts within a front
SOLVES_OF_OPTIMISING = 400  # that such a search may take for each start
WHOLE_GRID = 10  # populations: a grid of prices with no more points than that is evaluated whole
ROUGH_DESCENTS = 8  # on a sample of the OD pairs
FEW_PRICES = 2  # so many are swept on a large network, not descended
CORNER_ROUNDS = 2  # of those searches for each anchor goal, before random weights take their turn
PROTECTED = 0.8  # the share of a full archive that may be kept for being the best under some weights
PROTECTING, MOST_PROTECTING = 4, 8000  # how many such weights are tried: for each place in it, and in all

# Boundaries. Tuned on the enumerated grid of the tests, riverton-day and Porto Alegre.
BROOD, SURVIVORS = 64, 24
BOUNDARY_GENERATIONS, BOUNDARY_PATIENCE = 120, 25  # at most; and without progress
BOUNDARY_WORK = 1.2e9  # solves × work, which lowers the generations on a large network
RETUNE_EVERY = 6  # generations, between descents of the survivors' charges
RETUNE = (Stage(evaluations=8, smoothing=0.01, penalty=100.0, tie=1e-4),)
