# Current R, with the packages that the tests compare with. `make test-r` makes this and runs them.
name: energy-ball
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python >=3.11
  - pip
  - rpy2 >=3.6
  - r-base >=4.5
  - r-energy >=1.7_12
  - r-boot
  - r-ecp
  - r-gam
  - r-mass
  - r-mvtnorm
  - r-vegan
