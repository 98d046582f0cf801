"""What people call the columns. To accept another heading, add it to a table here."""

import re
import unicodedata
from collections.abc import Collection, Sequence
from functools import lru_cache

from indexledger.files.currencies import CURRENCY, split_unit
from indexledger.files.grid import Row
from indexledger.tables.kinds import KINDS, MONEY_COLUMNS, Kind

MAX_HEADER_LINE = 50
_CONVINCING = 3

_SYNONYMS = {
    "date": "day as_of as_of_date trade_date trading_date trading_day price_date effective_date"
    " valuation_date timestamp datetime datum fecha observation_date time_period dates",
    "time": "timestamp datetime trade_time date_time",
    "trade_id": "trade_no trade_number exec_id execution_id",
    "security": "id security_id security_code sec_id instrument instrument_id stock",
    "ticker": "symbol ticker_symbol stock_symbol holding_ticker issuer_ticker",
    "close": "price last close_price closing_price closing last_price close_last px_last"
    " unadjusted_close schlusskurs schluss zuletzt",
    "volume": "vol volumen",
    "currency": "ccy currency_code",
    "country": "country_code",
    "name": "security_name company company_name holding_name",
    "exchange": "mic",
    "type": "security_type",
    "base": "base_currency base_ccy from from_currency",
    "quote": "quote_currency quote_ccy to to_currency",
    "ask": "offer",
    "free_float": "float free_float_factor float_factor iwf",
    "ex_date": "date ex_dividend_date ex_eff_date ex_div_date",
    "action": "type kind action_type event event_type corporate_action",
    "index": "index_id index_code",
    "weight": "weighting target_weight index_weight",
    "reference_date": "ref_date",
    "change": "action change_type",
}
_SYNONYMS_IN_KIND = {
    ("fx", "rate"): "fx_rate exchange_rate mid",
    ("trades", "price"): "last last_price trade_price",
    ("taxes", "rate"): "tax_rate withholding_rate withholding_tax withholding_tax_rate",
    ("shares", "shares"): "shares_outstanding outstanding_shares shares_out number_of_shares",
    ("rebalances", "shares"): "index_shares",
    ("changes", "shares"): "index_shares",
}
# Columns of vendors' layouts, which no kind of table has.
_LAYOUT_SYNONYMS = {
    "adjusted_close": "adj_close",
    "high": "",
    "low": "",
    "dividend": "dividends div divs ex_dividend dividend_amount cash_dividend div_cash cash_amount"
    " dividend_per_share dps",
    "ratio": "split splits stock_split stock_splits split_ratio split_factor split_coefficient",
    "fund_shares": "shares_held shares_par_value share_par quantity position units",
    "fund_weight": "portfolio_weight holding_weight of_net_assets of_fund of_tna net_assets",
    "market_value": "fund_market_value notional_value",
    "asset_class": "class_of_shares asset_type security_type holding_type",
    "quote_currency": "market_currency local_currency trading_currency",
    "level": "value index_level index_value close_level closing_level obs_value",
}
_ACTION_WORDS = {
    "dividend": r"((cash|regular|ordinary|normal|quarterly|monthly|semi|annual|interim|final"
    r"|income)_?)*(div|dividend)?|cd",
    "special_dividend": r"(cash_)?(special|extra|extraordinary)(_cash)?(_div|_dividend)?|sc",
    "return_of_capital": r"return_of_capital|capital_(return|repayment)|roc",
    "split": r"((reverse|forward|stock|share)_)*(split|consolidation)",
}
_PERCENT = re.compile(r"_(in_)?(pct|percent|percentage)$|^(pct|percent)_")
_CURRENCY_UNIT = re.compile(rf"[(\[](?:in )?(?:{CURRENCY})[)\]]", re.IGNORECASE)
_BRACKETS = re.compile(r"[(\[].*[)\]]")


def snake_case(heading: str) -> str:
    text = unicodedata.normalize("NFKC", heading).replace("%", " pct ")
    words = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z]{2})(?=[A-Z][a-z]{2})", " ", text)
    return "_".join(re.findall(r"[^\W_]+", words.lower()))


@lru_cache(maxsize=2**15)  # Each layout asks about each heading, and a wide table has thousands.
def bare(heading: str) -> str:
    """A heading without case, punctuation and the units that are understood."""
    name, unit = split_unit(heading)
    if unit and bare(name) in _MONEY:
        return bare(name)
    return _PERCENT.sub("", snake_case(_CURRENCY_UNIT.sub("", heading))).replace("_", "")


def is_percent(heading: str) -> bool:
    return bool(_PERCENT.search(snake_case(heading)))


def is_adjusted_close(heading: str) -> bool:
    return bool(re.fullmatch(r"adj(usted)?(close|price).*|(close|price)adj(usted)?", bare(heading)))


def action_called(text: str) -> str:
    """The action that a vendor's type stands for; empty if it is no cash dividend or split."""
    words = snake_case(text)
    return next((name for name, known in _ACTION_WORDS.items() if re.fullmatch(known, words)), "")


def synonyms(kind: Kind, column: str) -> set[str]:
    """The bare headings that stand for a column when the file has none of its own name."""
    names = f"{_SYNONYMS.get(column, '')} {_SYNONYMS_IN_KIND.get((kind.name, column), '')}"
    return set(names.replace("_", "").split())


def spellings(name: str) -> set[str]:
    """The bare headings that stand for a name in a vendor's layout, whatever the kind."""
    return set(
        f"{_SYNONYMS.get(name, '')} {_LAYOUT_SYNONYMS.get(name, '')}".replace("_", "").split()
    )


_MONEY = MONEY_COLUMNS | {"dividend"} | spellings("close") | spellings("dividend")
_COLUMN_NAMES = {bare(column) for kind in KINDS.values() for column in kind.columns}
NAMES = _COLUMN_NAMES | set(map(bare, _LAYOUT_SYNONYMS))
"""The bare names that `--column` can give."""
KNOWN = NAMES.union(
    *(synonyms(kind, column) for kind in KINDS.values() for column in kind.columns),
    *map(spellings, _LAYOUT_SYNONYMS),
)


def known_headings(row: Row, mapped: Collection[str] = ()) -> int:
    """`mapped` are the headings that the user has named."""
    found = {bare(cell) for cell in row if cell and not cell[0].isdigit()}
    return len(found & KNOWN | found & set(map(bare, mapped)))


def header_score(row: Row, mapped: Collection[str]) -> tuple[int, int]:
    """Three known headings convince. With fewer, a wide table's header must beat its title."""
    known = min(known_headings(row, mapped), _CONVINCING)
    return known, sum(map(bool, row)) if 0 < known < _CONVINCING else 0


def find_header(rows: Sequence[Row], mapped: Collection[str]) -> int | None:
    """The position of the first row that is convincing as a header, or else of the best."""
    scores = [header_score(row, mapped) for row in rows]
    return scores.index(max(scores)) if any(known for known, _ in scores) else None


def is_near_miss(heading: str, column: str) -> bool:
    """Whether a heading is the column's name mistyped, or with a unit that is not understood."""
    typed, meant = bare(_BRACKETS.sub("", heading)), bare(column)
    if typed == meant:
        return True
    if typed in _COLUMN_NAMES or len(meant) < 4:
        return False
    return _within_edits(typed, meant, 1 if len(meant) < 9 else 2)


def _within_edits(typed: str, meant: str, edits: int) -> bool:
    """An edit adds, drops or replaces a letter, or swaps two neighbours."""
    while typed and meant and typed[0] == meant[0]:
        typed, meant = typed[1:], meant[1:]
    if typed == meant or not edits:
        return typed == meant
    rests = [(typed[1:], meant), (typed, meant[1:]), (typed[1:], meant[1:])]
    if typed[:2] == meant[:2][::-1]:
        rests.append((typed[2:], meant[2:]))
    return any(_within_edits(*rest, edits - 1) for rest in rests)
