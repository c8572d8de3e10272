"""The replicates of the tests of groups, with labels moved among rows or whole clusters."""
