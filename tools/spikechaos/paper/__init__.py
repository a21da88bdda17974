"""The figures and claims of Engelken, Monteforte and Wolf, computed anew: python3 -m spikechaos.paper"""
