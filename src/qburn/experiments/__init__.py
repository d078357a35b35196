"""Many runs at once, and the figures that are published from them.

Start with `sweep`: a `plan` becomes cells, each cell's result becomes a row (`measures`, `rows`),
and `statistics` pools the rows. `report` makes a page of them, with `qoblib`'s fields. `reproduce`
makes the paper's tables, and `many` solves a stream of graphs. `workers` runs the tasks.
"""
