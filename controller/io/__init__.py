"""Reading and writing what users bring and get: tables, site lists, counters, reports, maps and plans."""
