"""The steps of a run: what each reads, what it computes, and when it can be reused."""
