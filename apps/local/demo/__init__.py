"""The demo: two companies and their last month, made through the same services as real data."""
