"""Users' files become arrays, with their units and coordinate systems. No study is known here."""
