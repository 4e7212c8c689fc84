"""An outside program as a model: its input files, its process and its output."""
