from . import report as report
from .cluster.api import estimate as estimate
from .cluster.api import fit as fit
from .cluster.api import resume as resume
from .cluster.api import run as run
from .cluster.api import validate as validate
from .diagnostics.api import plot as plot
from .diagnostics.api import portmanteau as portmanteau
from .diagnostics.check.api import check as check
from .diagnostics.check.result import CheckResult as CheckResult
from .errors import AssumptionWarning as AssumptionWarning
from .errors import InputError as InputError
from .errors import OutOfRange as OutOfRange
from .errors import PortcalError as PortcalError
from .errors import PortcalWarning as PortcalWarning
from .inference.calibrated import critical_value as critical_value
from .inference.calibrated import pvalue as pvalue
from .models.custom import CustomModel as CustomModel
from .readers.api import read_series as read_series
from .storage.loading import load_coefficients as load_coefficients
from .study.custom import Statistic as Statistic
from .study.files import load_study as load_study
from .study.scenario import Scenario as Scenario
from .study.schema import Study as Study
from .tasks.status import status as status
from .tasks.verify import verify as verify

__version__: str
