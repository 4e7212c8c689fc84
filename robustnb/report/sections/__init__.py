"""The sections of the report, each a function that yields pieces of HTML."""
