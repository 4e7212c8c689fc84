"""Moment methods: the statistics of responses from a quadratic through a few runs."""
