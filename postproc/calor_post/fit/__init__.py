"""`fit`: finds the parameters of a case that best explain some measurements."""
