"""The work across flights that comes before each is solved: chain, survey, forecast the markets, and price.

`rounds.brief_flights` has the order of the steps. Within a step, each flight or airport is a task of its own.
"""
