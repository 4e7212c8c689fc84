from . import examples as examples
from . import widgets as widgets
from .errors import ConvergenceError as ConvergenceError
from .errors import InputError as InputError
from .errors import RobustnbWarning as RobustnbWarning
from .files.read_table import read_table as read_table
from .robustness.assess import assess as assess
from .robustness.finding import Assessment as Assessment
from .robustness.finding import Finding as Finding
from .samples.dataframe import from_dataframe as from_dataframe
from .samples.roles import set_roles as set_roles

__version__: str
