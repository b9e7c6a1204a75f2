# Monthly prices of XOM, WMT, PG and MSFT, April 2008 to March 2009.
# From Nakaji et al., Phys. Rev. Research 4, 023136, who took them from Yahoo Finance.
name: paper4
tickers: null  # keep only these, such as [XOM,PG]
start: null  # first date, such as 2008-06
end: null  # last date
