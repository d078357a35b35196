"""Time, files, memory, checked records, worker processes and compiling. Nothing about graphs.

Start with `clock`, whose deadlines every long loop minds, and `kernels`, which makes hot loops.
`compiling` and `caching` get those their machine code. `machine` refuses what `memory` has no room
for. `blocking` calls solvers that mind no clock, if need be in a `worker` process.
`reach` and `threads` look at what a user's object holds, and at the threads that work for it.
"""
