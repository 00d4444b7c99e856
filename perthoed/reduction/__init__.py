"""A certified reduced basis, and fast sweeps over many configurations."""
