"""Reading users' tables, and saving sample sets."""
