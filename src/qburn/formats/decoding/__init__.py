"""From a path to UTF-8 text: unpacking, encodings, and the limits on size.

Start at `document`, which every reader is given, and `edges`, which every reader returns.
"""
