"""The Metamodel of Optimal Prognosis."""
