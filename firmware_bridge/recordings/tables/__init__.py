"""Recordings that are rows of numbers: text tables and arrays. Their time base has to be worked out.

What a text table may have:
- Encoding: UTF-8, UTF-16 or UTF-32 with a byte-order mark, UTF-8 or UTF-16 without; otherwise Windows-1252.
- Separator: a tab, `;`, `|`, `,` or spaces; quoted cells; the Arduino monitor's `->`.
- Numbers: decimal points or commas, exponents, thousands separators.
- Above the rows: titles; comments (`#`, `%`, `//`); names, with units in them (`abd1 (uV)`, `t_ms`) or in a
  second row; settings for each column (`Gain,24,24`); lists (`# Channels: a, b`, `Unit: µV`).
- A missing sample: an empty cell, `-`, `NaN`, `NA`, `#N/A`, `null` or a number over 1e20. With no time
  column, a row of empty cells is one too.
- Skipped: blank lines, comments (also after a row), a repeated heading and columns of text; with a warning, a
  cut last line or a footer.
- Time: times of day may cross midnight. Of a date such as `01/02/2024` only the time of day is used, so the
  order of day and month does not matter.
- Several stated rates: those of other sensors are passed over. If the rest differ, the time column chooses,
  or the file is refused. `1,000 Hz` and `1.000 Hz` are a thousand. A fitted rate is rounded to whole hertz
  only if the stamps cannot tell the difference.

Refused, with the line where there is one: a row with another number of columns, text among the numbers, names
that do not match the columns, `1,234` beside `999` when nothing else shows the decimal mark, commas for both
decimals and columns, a quoted cell that runs over two lines, and a table in long form.

Text is read twice, first to check every row and to fit the rate.
"""
