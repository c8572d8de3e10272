"""What may be wrong with a result. A check returns a finding or nothing, and `report` warns."""
