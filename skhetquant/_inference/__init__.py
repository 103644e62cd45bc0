"""The numbers of a call: intervals, tests, bands, tables, differences and rankings."""
