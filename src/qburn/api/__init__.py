"""The functions behind `import qburn`. They check their arguments, once, and call the layers.

Start with `solving`, whose `solve` describes every setting. `arguments` turns keywords into checked
settings, and `graphs` turns whatever a user holds into a graph.
"""
