"""The workbench's users, and the log of what people changed."""
