"""The functions behind `import qburn`. They check their arguments, once, and call the layers."""
