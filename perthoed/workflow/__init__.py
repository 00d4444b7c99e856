"""The commands' work: study → basin → reduction → selection → report."""
