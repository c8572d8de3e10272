"""From whatever a user holds to `Variable`s whose rows line up."""
