"""Formats with a grammar of their own, such as GraphML, DOT, Pajek and graph6: a module for each.

A reader takes a `Document` and returns `Edges`. `gml` is a short one to start with.
"""
