"""Reading and writing what was ingested."""
