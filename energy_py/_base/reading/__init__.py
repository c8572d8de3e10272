"""From whatever a user holds to `Variable`s whose rows line up. Each input takes three steps, once.

Adapt      `adapters` and `libraries` turn a container into `contents`: values, row labels, column
           names and column types. Nothing later knows any library but NumPy.
Classify   `inputs` decides whether those are data, a factor or distances. `conversion` makes the
           numbers or codes, and `squares` holds the one rule for rounding in a distance matrix.
Align      `rows` pairs the inputs of a call and drops missing values, `design` adds strata,
           clusters and weights, and `grouping` puts rows in their groups.

A plain float64 array skips the first step.
"""
