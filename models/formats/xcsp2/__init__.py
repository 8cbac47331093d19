"""XCSP 2.0 and 2.1, in the abridged notation of the 2006 to 2009 competitions (Roussel and Lecoutre, 2009)."""
