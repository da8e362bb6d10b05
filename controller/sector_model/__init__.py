"""What each cell would have counted under other powers and other sleep. It models only the change.

Here a cell is what an operator calls one: one carrier of a sector. Cells are numbered sector by sector, from
the highest band to the lowest.
"""
