"""What the strategies work with: the bounds so far, the witness loop, and the judging of reads."""
