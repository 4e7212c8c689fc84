from .correlation_matrix import CorrelationMatrix as CorrelationMatrix
from .mode_browser import ModeBrowser as ModeBrowser
from .overview import Overview as Overview
