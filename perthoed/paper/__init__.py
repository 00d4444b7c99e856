"""The method of Aretz, Chen, Degen and Veroy, which takes the configuration θ as known.

Its criteria (β, A, D, E), its greedy, its brackets, and those figures for a basin. Inference,
the expected errors and the maps import nothing from here.
"""
