"""The exercises of the course, a module for each lesson. The lessons are in notebooks/course.

Expected values come from closed forms, NumPy and SciPy, and the notebooks' solutions mostly from
robustnb, so that each checks the other.
"""

LESSONS = (
    "tolerances",
    "tails",
    "sampling",
    "correlation",
    "modes",
    "overfitting",
    "form",
    "form_pitfalls",
    "design",
    "fields",
)
