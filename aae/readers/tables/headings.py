"""The column headings that exports use, compared by their letters alone."""

from __future__ import annotations

import re
import unicodedata


def key(heading: str) -> str:
    """``adjclose`` for ``Adj. Close**``, ``<ADJ_CLOSE>``, ``5. adj close (USD)`` and the like."""
    plain = re.sub(r"^\d[a-z]?\. |(?<=\w)\s*[(\[（].*[)\]）]$", "", heading).replace("#", "no")
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", plain).lower()))


def _keys(headings: str) -> tuple[str, ...]:
    return tuple(map(key, headings.split()))


DATE = _keys(
    "date dates datetime timestamp time tradedate tradingday pricedate observationdate datadate "
    "asof asofdate dt dtyyyymmdd yyyymmdd period day week month quarter year datum fecha data "
    "jour dag tag monat jahr zeit opentime unix epoch 日付 日期 날짜 дата "
    "日付け 交易日期 일자 tarih"
)
TIME = _keys("time zeit 时间 時間 時刻 시간 время")
INDEX = ("", *_keys("index idx i j n t no nr id row rownumber obs step unnamed0 level0"))
TICKER = _keys(  # the best first
    "ticker tickers symbol symbols sym tic ric permno code isin wkn cusip secid stock stocks asset "
    "security instrument aktie titre variable company name id level1"
)
LABEL = _keys("label labels class target category digit id")  # of a sample, beside its values
STATE = _keys("index idx indices state basis bitstring")  # of an entry of a sparse vector
VECTOR = (  # the headings of a vector's values, and of their labels
    *_keys("amplitude amplitudes amp value values val coefficient weight signal data re real"),
    *_keys("name label key state basis index idx"),
)

# The best first: a price adjusted for splits and dividends, a closing price, any price.
PRICE = _keys(
    "adjclose adjustedclose closeadj adjusted adjcloseprice adjprice 調整後終値 終値調整値 "
    "close closelast closeprice closingprice last lastprice pxlast dlyclose schluss schlusskurs "
    "zamkniecie clôture dernier cierre último chiusura fechamento slot zuletzt "
    "終値 收盘 收盘价 종가 收盤 收盤價 收市 kapanış şimdi ostatnio laatste senaste terakhir "
    "price prices prc px settle nav kurs preis prix cours precio preço prezzo цена value"
)
RETURN = _keys("logreturn logreturns logret return returns ret dlyret rendite value")
SIZE = _keys(  # of the trade or of the company: never a price, and never a stock's name
    "volume vol totalvolume totalvolumes pxvolume volumen wolumen 成交量 出来高 거래량 объём "
    "marketcap marketcaps"
)
OTHER_FIELDS = SIZE + _keys(
    "open high low openint per dividends stocksplits capitalgains change vwap bid ask "
    "turnover adjopen adjhigh adjlow adjvolume pxopen pxhigh pxlow currency exchange "
    "openprice highprice lowprice eröffnung erster hoch tief umsatz otwarcie najwyzszy najnizszy"
)
FIELDS = frozenset(PRICE + RETURN + OTHER_FIELDS)
