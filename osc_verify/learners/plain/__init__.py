"""Each learner as it reads on paper, written as a user would write it.

These classes are the definitions. The kernels in the folder above are tested against them, and
`BuiltInLearner.plain()` gives the one that a learner stands for.
"""
