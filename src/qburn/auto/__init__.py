"""`auto`: the quickest local route to a proved answer. It also finds other backends' bounds.

Start with `strategy`, and then `portfolio`, which says what a graph gets and in which order.
"""
