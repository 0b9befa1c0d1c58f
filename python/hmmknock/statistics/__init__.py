"""Statistics W that compare each group of sites with its knockoffs."""
