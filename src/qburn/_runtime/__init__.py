"""Time, files, memory, checked records, worker processes and compiling. Nothing about graphs.

Start with `clock`, whose deadlines every long loop minds, and `kernels`, which makes hot loops.
"""
