"""Writes a plan, or a change of spelling, into a copy of a model.

`plan.write_plan` is the entry point. `chains`, `tokens` and `reactions` decide which steps there are. They build on
`steps`, `laws` and `coefficients`, which make the SBML elements through an `editor`. `total_amounts`, `powers` and
`references` adapt the rest of the model. `respell` writes a copy that has no new species.
"""
