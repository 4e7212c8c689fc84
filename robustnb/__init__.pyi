from . import examples as examples
from . import widgets as widgets
from .errors import ConvergenceError as ConvergenceError
from .errors import InputError as InputError
from .errors import RobustnbWarning as RobustnbWarning
from .robustness.assess import assess as assess
from .robustness.finding import Assessment as Assessment
from .robustness.finding import Finding as Finding

__version__: str
