"""Speed, scale and peers. Run them with `make benchmark`; docs/performance.md has the results."""
