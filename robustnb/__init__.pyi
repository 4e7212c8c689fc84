from . import examples as examples
from . import widgets as widgets
from .errors import ConvergenceError as ConvergenceError
from .errors import InputError as InputError
from .errors import RobustnbWarning as RobustnbWarning

__version__: str
