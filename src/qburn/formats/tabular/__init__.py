"""Tables whose meaning has to be worked out: edge lists, with or without counts, and matrices.

Start at `edge_list`. Each principle of the guessing has a module:

1. `headings`: a header is believed.
2. `likeness`: otherwise the endpoints are the two columns that look most like one set of names.
3. `layout` and `footer`: an outer row that is unlike the rest, and shares no vertex, is no edge.
4. `endpoints`: each endpoint is one name, and all are of one kind.
5. `leftovers`: what the reading leaves out must not be vertices too.
6. `meaning`: the table as a whole must hold edges, and its values may pick them out.
"""
