"""One module for each source, with `recognises(sheet)` and `read(sheet, wanted, options)`.

`wanted` is `deaths` or `exposure`, and `read` gives None for a table that holds only the other.
"""

from mortcause.data.readers import chapters, eurostat, grim, hcd, hmd, ons, table, who, wonder

READERS = (who, hcd, chapters, wonder, eurostat, grim, ons, hmd, table)  # the first that recognises a table reads it
