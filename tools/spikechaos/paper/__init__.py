"""The figures and claims of Engelken, Monteforte and Wolf, computed anew."""
