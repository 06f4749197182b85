"""The workbench. `routes` take JSON and call an action, `guard` says who may, and `assets` are its pages."""
