"""Which SNPs does a phenotype depend on?"""
