from .correlation_matrix import CorrelationMatrix as CorrelationMatrix
from .design_point.widget import DesignPoint as DesignPoint
from .distribution_fit.widget import DistributionFit as DistributionFit
from .mode_browser import ModeBrowser as ModeBrowser
from .overview import Overview as Overview
from .run_monitor import RunMonitor as RunMonitor
from .sensitivity.widget import Sensitivity as Sensitivity
