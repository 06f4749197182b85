"""From a cell's text to its value. The types that a column may have are offered here."""

from pipeline.ingest.values.types import (
    AMOUNT,
    CODE,
    CURRENCY_OF_AMOUNT,
    DATE,
    DATE_OR_NEVER,
    FLAG,
    IDENTIFIER,
    NAME,
    NEVER,
    PERIOD_BOUND,
    PROSE,
    SIGNED_AMOUNT,
    TIME_OF_DATE,
    ValueType,
    trimmed,
    whole_number,
)

__all__ = [
    "AMOUNT",
    "CODE",
    "CURRENCY_OF_AMOUNT",
    "DATE",
    "DATE_OR_NEVER",
    "FLAG",
    "IDENTIFIER",
    "NAME",
    "NEVER",
    "PERIOD_BOUND",
    "PROSE",
    "SIGNED_AMOUNT",
    "TIME_OF_DATE",
    "ValueType",
    "trimmed",
    "whole_number",
]
