from .errors import QMUWarning as QMUWarning
from .estimate import Estimate as Estimate
from .rbase.stream import RStream as RStream
from .rbase.stream import get_random_seed as get_random_seed
from .rbase.stream import set_random_seed as set_random_seed
from .rbase.stream import set_seed as set_seed
from .rbase.variates import runif as runif
from .report.one_sample import Metrics1 as Metrics1
