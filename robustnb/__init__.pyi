from . import examples as examples
from . import widgets as widgets
from .errors import ConvergenceError as ConvergenceError
from .errors import InputError as InputError
from .errors import RobustnbWarning as RobustnbWarning
from .files.read_table import read_table as read_table
from .models.evaluate import evaluate as evaluate
from .models.formula import Formula as Formula
from .models.model import Model as Model
from .robustness.assess import assess as assess
from .robustness.correlation import correlation as correlation
from .robustness.describe import describe as describe
from .robustness.exceedance import exceedance as exceedance
from .robustness.finding import Assessment as Assessment
from .robustness.finding import Finding as Finding
from .robustness.modes import mode_matrix as mode_matrix
from .robustness.pca import pca as pca
from .samples.dataframe import from_dataframe as from_dataframe
from .samples.roles import set_roles as set_roles

__version__: str
