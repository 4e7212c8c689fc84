"""The checks behind ``assess``, one a file. Each is a function from a Study to findings."""
