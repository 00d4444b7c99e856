"""The experiments of the results section of Aretz, Chen, Degen and Veroy."""
