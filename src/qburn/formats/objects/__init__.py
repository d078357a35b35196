"""Graphs in memory: lists, dicts, arrays and data frames. Start at `containers.from_object`."""
