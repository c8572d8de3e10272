"""Does a sample follow a given law? Tests of goodness of fit."""
