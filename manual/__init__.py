"""Draws the manual's reference from the code when MkDocs builds the site. It is not part of the wheel."""
