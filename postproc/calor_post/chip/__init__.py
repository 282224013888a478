"""calor-chip: HotSpot's flags and files in, an ordinary case through calor, and HotSpot's files out."""
