"""Checks that knockoffs fit the genotypes, and that the genotypes fit the model's assumptions."""
