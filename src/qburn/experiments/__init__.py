"""Many runs at once, and the figures that are published from them.

Start with `sweep`: a `plan`, with its `axes` and `contenders`, becomes cells, which `running` runs.
Each cell's result becomes a row (`measures`, `rows`), and `statistics` pools the rows. `report`
makes a page of a `study`, with `qoblib`'s fields. `reproduce` makes the paper's tables, and `many`
solves a stream of graphs. `workers` runs the tasks, and `parcels` takes a user's objects there.
"""
