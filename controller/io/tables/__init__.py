"""The one reader of tables, as people save them: their headers, columns, numbers and units."""
