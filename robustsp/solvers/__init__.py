"""Dataset + set -> Route."""

from robustsp.solvers.bicriteria import Iteration, trace
from robustsp.solvers.engines import ENGINES, check_engine, check_solve, engines_for, solve, solve_legs
from robustsp.solvers.instance import distances, why_no_route
from robustsp.solvers.kernels import warm_up
from robustsp.solvers.many import solve_many
from robustsp.solvers.methods import least_percentile, least_regret
from robustsp.solvers.route import Route
from robustsp.solvers.sweeps import Sweep, sweep
