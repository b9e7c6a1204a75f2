# Your own prices or vector. A null is detected from the file. See docs/data.md.
name: file
path: null  # a file, or a folder with a file for each ticker
column: null  # the column of values (for prices, Adj Close or else Close), or an array's name
exclude: null  # leave out these tickers, or these columns of a vector or a batch

# Prices
tickers: null  # keep only these, in this order, such as [XOM,PG]
start: null  # first date, such as 2008-06-30, 2008-06 or 2008
end: null  # last date, included
returns: false  # true if the values are already returns
gaps: refuse  # refuse, drop_dates, drop_stocks or fill_forward
duplicates: refuse  # for two values on one date: refuse, first or last
flat: refuse  # for a stock without variance in a window: refuse, drop_stocks or zero
layout: null  # wide (a column per ticker), long (a row per price) or rows (a row per ticker)
date_order: null  # dmy, mdy or ymd

# Vectors
sparse: false  # true if the two columns are index and value
qubits: null  # of a sparse vector; by default what its bit strings or largest index need

# Spelling
encoding: null  # such as utf-8, cp1252 or shift_jis
separator: null  # comma, semicolon, tab, pipe, space or any one character
decimal: null  # point or comma
header: null  # whether a row names the columns
sheet: null  # a workbook's sheet, by name or by number from 1, or a text file's table
