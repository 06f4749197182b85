"""How large an input may be. Each bound is far above real use, and is listed in docs/file-formats.md."""

MAX_LEGS = 100
MAX_CLASSES = 200  # of one OD and cabin
MAX_SEATS = 20_000  # of one leg and cabin, one party or one snapshot
MAX_DAY_OFFSET = 30
DAY_MINUTES = 24 * 60
MAX_CONNECTION_MINUTES = 7 * DAY_MINUTES
MAX_JOURNEY_FLIGHTS = 3
MAX_UNCHAINED_ROWS = 1_000  # listed for each month and cause. All are counted
MAX_CODE_LENGTH = 100
MAX_NAME_LENGTH = 200
MAX_REASON_LENGTH = 500
MAX_DEMAND_FACTOR = 10  # so that 20 for 20% is refused
MAX_COLUMNS = 1_000
MAX_LINE_BYTES = 1 << 20
MAX_TITLE_ROWS = 50
MAX_ROWS_IN_MEMORY = 5_000_000  # schedules, fares and events are checked whole
MAX_PACKING_RATIO = 250  # real exports pack about 10 to 1
RATIO_APPLIES_FROM_BYTES = 256 << 20
MAX_WORKBOOK_TEXT_BYTES = 512 << 20  # a workbook's strings are all held in memory
MAX_TRIAL_NAME_LENGTH = 100  # it stands in every row of `trial_departures`
