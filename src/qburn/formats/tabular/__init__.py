"""Tables whose meaning has to be worked out: edge lists, with or without counts, and matrices.

Start at `edge_list`. `layout` finds the rows and columns, `rows` reads them, and `shapes` and
`endpoints` refuse a reading that does not explain the whole table.
"""
