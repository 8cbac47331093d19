"""XCSP3-core (Boussemart, Lecoutre, Audemard and Piette; xcsp.org)."""
