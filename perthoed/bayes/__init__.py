"""The linear Gaussian inverse problem: prior, noise, posterior and design criteria."""
