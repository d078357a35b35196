"""What the strategies work with: the bounds so far, the witness loop, and the judging of reads.

Start with `context`, which holds one search, and `bounds`, through which every sequence and proof
enters it. `witness_loop` asks one backend about one length, with the models that `models` builds.
"""
