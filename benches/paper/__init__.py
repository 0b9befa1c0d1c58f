"""The simulations of Sesia, Sabatti and Candès, section 6. See benches/reproduce.py."""
