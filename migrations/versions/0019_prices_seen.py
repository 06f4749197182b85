"""The range of prices that each curve of willingness to pay rests on."""

from importlib.resources import files

import sqlalchemy as sa
from alembic import op

from migrations.changes import replace_view

revision = "0019"
down_revision = "0018"


def upgrade() -> None:
    for name in ("lowest_price_seen", "highest_price_seen"):
        op.add_column("run_curves", sa.Column(name, sa.Double))
    query = (files("migrations") / "views" / f"{revision}_sell_up_curves.sql").read_text("utf-8")
    replace_view("sell_up_curves", query)
