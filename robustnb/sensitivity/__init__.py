"""Which inputs matter: the Metamodel of Optimal Prognosis and variance-based indices."""
